# Catmandu mapping oai_dc to fields, and storing them in SQLite in one transaction: catmandu_harvest.pl DATABASE URL

use strict;
use warnings;

use Catmandu;

my ($database, $url) = @ARGV;
my $store = Catmandu->store('DBI', data_source => "dbi:SQLite:dbname=$database");
my $bag   = $store->bag;
$store->transaction(sub { $bag->add_many(Catmandu->importer('OAI', url => $url, metadataPrefix => 'oai_dc')) });
