# Stores 42,000 new items of a kilobyte over six seconds, and reads some back.
use strict;
use warnings;
use IO::Socket::INET;

my $server = IO::Socket::INET->new("127.0.0.1:$ENV{PORT}") or die "cannot connect: $!";
my $value = "v" x 1000;
for my $round (1 .. 600) {
    print $server join "", map { "set item:$round:$_ 0 0 1000 noreply\r\n$value\r\n" } 1 .. 70;
    print $server "get item:$round:70\r\n";
    my @reply = map { scalar <$server> } 1 .. 3;
    die "the item was not stored" unless $reply[0] =~ /^VALUE/;
    select undef, undef, undef, 0.01;
}
