# Groups a log's requests by client, and lists the clients by their traffic.
use strict;
use warnings;

my %requests;
while (<>) {
    my ($client, $path, $size) = /^(\S+) .*"GET (\S+) .* (\d+)$/ or next;
    push @{ $requests{$client} }, { path => $path, size => $size };
}
my %traffic;
for my $client (keys %requests) {
    $traffic{$client} += $_->{size} for @{ $requests{$client} };
}
print "$_ $traffic{$_}\n" for sort { $traffic{$b} <=> $traffic{$a} } keys %traffic;
