-- Counts the words of a log.
local counts, distinct = {}, 0
for line in io.lines(arg[1]) do
  for word in line:gmatch("%S+") do
    distinct = distinct + (counts[word] and 0 or 1)
    counts[word] = (counts[word] or 0) + 1
  end
end
print(distinct)
