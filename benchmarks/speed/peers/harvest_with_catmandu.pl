# Catmandu mapping oai_dc to fields, and storing them in SQLite in one transaction:
# harvest_with_catmandu.pl DATABASE URL
# The name must not begin with "catmandu": Catmandu would load this file as its settings, again and again.

use strict;
use warnings;

use Catmandu;

my ($database, $url) = @ARGV;
my $store = Catmandu->store('DBI', data_source => "dbi:SQLite:dbname=$database");
my $bag   = $store->bag;
$store->transaction(sub { $bag->add_many(Catmandu->importer('OAI', url => $url, metadataPrefix => 'oai_dc')) });
