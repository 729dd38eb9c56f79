# Sums the bytes that a log's clients were sent.
totals = Hash.new(0)
File.foreach(ARGV[0]) { |line| fields = line.split; totals[fields[0] + fields[6]] += fields[9].to_i }
puts totals.sort_by { |_, sent| -sent }.first(5).inspect
