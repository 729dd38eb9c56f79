# Prints a C file with `functions` functions, each a loop around a switch.
BEGIN {
    for (i = 0; i < functions; i++) {
        printf "long step%d(const long *values, int count)\n{\n    long sum = %d;\n", i, i
        print "    for (int i = 0; i < count; i++)\n        switch (values[i] % 7) {"
        for (k = 0; k < 5; k++)
            printf "        case %d: sum += values[i] * %d ^ sum >> %d; break;\n", k, i + k, k + 1
        print "        }\n    return sum;\n}"
    }
}
