# Prints `lines` lines of a web server's log.
BEGIN {
    srand(1)
    for (i = 0; i < lines; i++)
        printf "10.%d.%d.%d - - [01/Jan/2020:%02d:%02d:%02d +0000] \"GET /item/%d HTTP/1.1\" %d %d\n",
            rand() * 4, rand() * 64, rand() * 256, i / 3600 % 24, i / 60 % 60, i % 60,
            rand() * 5000, rand() < 0.05 ? 404 : 200, rand() * 90000
}
