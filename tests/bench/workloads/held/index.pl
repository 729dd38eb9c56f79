# Build an inverted index and drop half of it. Perl frees none of the rest when it ends.
use strict;
use warnings;

our %index;
push @{ $index{ "w" . ($_ * 7919 % 40_009) } }, "doc-$_" . ("." x ($_ % 60)) for 1 .. 100_000;
delete $index{$_} for grep { substr($_, 1) % 2 } keys %index;
