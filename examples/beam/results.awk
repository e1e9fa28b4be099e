# Prints the results in CalculiX's tables as "name = value".
/[A-Za-z] [A-Za-z(]/ && !/^ *[0-9]/ && !/^ *(MODE|REAL|\()/ { heading = $0; next }
!/^ *[0-9]/ { next }

heading ~ /displacements/ { print "deflection =", $3 }
heading ~ /total volume/ { print "volume =", $1 }
heading ~ /E I G E N V A L U E   O U T/ && $1 == 1 { print "frequency =", $4 }
heading ~ /stresses/ {
    normal = (($3 - $4)^2 + ($4 - $5)^2 + ($5 - $3)^2) / 2
    printf "von Mises %.9g\n", sqrt(normal + 3 * ($6^2 + $7^2 + $8^2))
}
