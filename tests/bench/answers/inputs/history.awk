# Prints a history for git fast-import. Each commit changes a line in three of 40 files.
BEGIN {
    srand(1)
    for (commit = 1; commit <= 200; commit++) {
        printf "commit refs/heads/main\ncommitter A <a@example.org> %d +0000\n", 1e9 + commit
        printf "data <<END\nChange %d\nEND\n", commit
        for (change = 0; change < 3; change++) {
            file = int(rand() * 40)
            changed[file, int(rand() * 300)] = commit
            printf "M 644 inline file%d.txt\ndata <<END\n", file
            for (line = 0; line < 300; line++)
                printf "line %d of file %d, last changed by commit %d\n", line, file, changed[file, line]
            print "END"
        }
    }
}
