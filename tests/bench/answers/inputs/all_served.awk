# Reads the report of ab, which itself exits with 0 whatever the server answered.
/^Complete requests:/ { complete = $3 }
/^(Failed requests|Non-2xx responses):/ { failed += $3 }
END { exit failed || !complete }
