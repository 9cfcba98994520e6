# An imaginary office floor of 20 m by 12 m, drawn for this package.
image: office.png
mode: trinary
resolution: 0.05
origin: [-1.0, -1.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
