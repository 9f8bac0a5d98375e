-- A store as the first schema made it, with a record in every state. Never change this file: it stands for the
-- stores that are in use. utf8() and zstd() mark text that is stored as bytes, plain or compressed.
CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY);
CREATE TABLE clock (change BIGINT NOT NULL, datestamp BIGINT NOT NULL, floor BIGINT NOT NULL);
CREATE TABLE facts (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE sources (id INTEGER NOT NULL PRIMARY KEY, name TEXT NOT NULL, config TEXT NOT NULL,
  progress TEXT NOT NULL, timing TEXT NOT NULL, removed BOOLEAN NOT NULL);
CREATE UNIQUE INDEX sources_by_name ON sources (name);
CREATE TABLE items (id INTEGER NOT NULL PRIMARY KEY, source_id BIGINT NOT NULL, identifier TEXT NOT NULL,
  datestamp TEXT NOT NULL, digest BLOB, listing BIGINT NOT NULL, state TEXT NOT NULL);
CREATE UNIQUE INDEX items_by_identifier ON items (source_id, identifier);
CREATE TABLE originals (item_id INTEGER NOT NULL PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE fingerprints (item_id INTEGER NOT NULL PRIMARY KEY, marks TEXT NOT NULL);
CREATE TABLE records (id INTEGER NOT NULL PRIMARY KEY, item_id BIGINT, identifier TEXT NOT NULL, change BIGINT,
  datestamp BIGINT, classified BOOLEAN NOT NULL, suppressed BOOLEAN NOT NULL, live BOOLEAN NOT NULL,
  sets TEXT NOT NULL, formats BIGINT NOT NULL, served_sets TEXT NOT NULL, served_formats BIGINT NOT NULL,
  origin BLOB, content BLOB);
CREATE UNIQUE INDEX records_by_item ON records (item_id);
CREATE UNIQUE INDEX records_by_identifier ON records (identifier);
CREATE UNIQUE INDEX records_by_change ON records (change);
CREATE INDEX records_by_datestamp ON records (datestamp, change);
CREATE TABLE sets (id INTEGER NOT NULL PRIMARY KEY, spec TEXT NOT NULL);
CREATE UNIQUE INDEX sets_by_spec ON sets (spec);
CREATE TABLE members (set_id BIGINT NOT NULL, change BIGINT NOT NULL, formats BIGINT NOT NULL,
  PRIMARY KEY (set_id, change)) WITHOUT ROWID;
CREATE TABLE set_sizes (set_id BIGINT NOT NULL, formats BIGINT NOT NULL, listed BIGINT NOT NULL,
  live BIGINT NOT NULL, PRIMARY KEY (set_id, formats));
CREATE TABLE rejections (source_id BIGINT NOT NULL, key TEXT NOT NULL, identifier TEXT, kind TEXT NOT NULL,
  cause TEXT NOT NULL, listing BIGINT NOT NULL, tried_at BIGINT NOT NULL, data BLOB, PRIMARY KEY (source_id, key));
CREATE TABLE runs (id INTEGER NOT NULL PRIMARY KEY, source_id BIGINT NOT NULL, kind TEXT NOT NULL,
  status TEXT NOT NULL, started_at BIGINT NOT NULL, finished_at BIGINT, outcome TEXT NOT NULL);
CREATE INDEX runs_by_source ON runs (source_id, id);
CREATE TABLE leases (name TEXT NOT NULL PRIMARY KEY, number BIGINT NOT NULL, session INTEGER NOT NULL,
  expires_at BIGINT NOT NULL);

INSERT INTO alembic_version VALUES ('0001');
INSERT INTO clock VALUES (7, 1700000007, 0);
INSERT INTO facts VALUES ('formats', 'oai_dc basic thesis oai_etdms qdc ccfc materials'),
  ('repository_id', 'oaihub.local'), ('disciplines:north', '{"纽结学":"0701"}');
INSERT INTO sources (name, config, progress, timing, removed) VALUES
  ('north', '{"url":"http://north.invalid/oai","title":"北方大学","paused":true,"rules":"theses_only = true"}',
   '{"scope":"http://north.invalid/oai *","prefix":"thesis","since":1699990000,"listing":2,"reading_version":"first"}',
   '{"after":1700000000,"failures":1}', FALSE),
  ('gone', '{"title":"Removed"}', '{"listing":1}', '{}', TRUE);
INSERT INTO runs (source_id, kind, status, started_at, finished_at, outcome) VALUES
  (1, 'harvest', 'incomplete', 1700000000, 1700000007,
   '{"added":7,"rejected":1,"problems":[{"kind":"rejected","message":"not XML","identifier":"rejected"}],"proof":[]}');
INSERT INTO rejections VALUES (1, 'rejected', 'rejected', 'rejected', 'not XML', 2, 1700000000, zstd('<record>&')),
  (1, 'unreachable', 'unreachable', 'unreachable', 'HTTP 500', 2, 1700000000, NULL);

-- live
INSERT INTO items VALUES (1, 1, 'live', '2023-11-01', utf8('digest of item 1'), 2, 'live');
INSERT INTO originals VALUES (1, zstd('<record><header><identifier>live</identifier><datestamp>2023-11-01</datestamp></header><metadata><record xmlns="urn:oaihub:thesis:1.0"><title>论纽结 live</title><creator>张三</creator><date>2019</date><discipline>纽结学</discipline></record></metadata></record>'));
INSERT INTO records VALUES (1, 1, 'oai:oaihub.local:north/live', 1, 1700000001, FALSE, FALSE, TRUE,
  'discipline:07:0701 source:north type:thesis', 63, 'discipline:07:0701 source:north type:thesis', 63,
  utf8('[["http://north.invalid/oai","live","2023-11-01","urn:oaihub:thesis:1.0","2023-11-14T22:13:20Z",true]]'),
  utf8('{"statements":[{"term":"title","value":"论纽结 live","lang":"zh"},{"term":"creator","value":"张三"},{"term":"date","value":"2019","scheme":"W3CDTF","code":"main"},{"term":"type","value":"学位论文","code":"thesis"},{"term":"discipline","value":"理学—数学","scheme":"disciplineList","code":"0701","wording":"纽结学","basis":"settled"}],"problems":[{"kind":"unknown element","term":"shelf","value":"B2"}]}'));

-- held
INSERT INTO items VALUES (2, 1, 'held', '2023-11-01', utf8('digest of item 2'), 2, 'held');
INSERT INTO originals VALUES (2, zstd('<record><header><identifier>held</identifier><datestamp>2023-11-01</datestamp></header><metadata><record xmlns="urn:oaihub:thesis:1.0"><title>论纽结 held</title><creator>张三</creator><date>2019</date></record></metadata></record>'));
INSERT INTO records VALUES (2, 2, 'oai:oaihub.local:north/held', 2, 1700000002, FALSE, FALSE, TRUE,
  'discipline:unclassified source:north type:thesis', 63, 'discipline:unclassified source:north type:thesis', 63,
  utf8('[["http://north.invalid/oai","held","2023-11-01","urn:oaihub:thesis:1.0","2023-11-14T22:13:20Z",true]]'),
  utf8('{"statements":[{"term":"title","value":"论纽结 held","lang":"zh"},{"term":"creator","value":"张三"},{"term":"date","value":"2019","scheme":"W3CDTF","code":"main"},{"term":"type","value":"学位论文","code":"thesis"}]}'));

-- deleted
INSERT INTO items VALUES (3, 1, 'deleted', '2023-11-01', utf8('digest of item 3'), 2, 'deleted');
INSERT INTO records VALUES (3, 3, 'oai:oaihub.local:north/deleted', 3, 1700000003, FALSE, FALSE, FALSE,
  'discipline:unclassified source:north type:thesis', 63, 'discipline:unclassified source:north type:thesis', 63, NULL, NULL);

-- classified
INSERT INTO items VALUES (4, 1, 'classified', '2023-11-01', utf8('digest of item 4'), 2, 'live');
INSERT INTO originals VALUES (4, zstd('<record><header><identifier>classified</identifier><datestamp>2023-11-01</datestamp></header><metadata><record xmlns="urn:oaihub:thesis:1.0"><title>论纽结 classified</title><creator>张三</creator><date>2019</date><securityClassification>机密</securityClassification></record></metadata></record>'));
INSERT INTO records VALUES (4, 4, 'oai:oaihub.local:north/classified', 4, 1700000004, TRUE, FALSE, FALSE,
  'discipline:unclassified source:north type:thesis', 63, 'discipline:unclassified source:north type:thesis', 63,
  utf8('[["http://north.invalid/oai","classified","2023-11-01","urn:oaihub:thesis:1.0","2023-11-14T22:13:20Z",true]]'),
  utf8('{"statements":[{"term":"title","value":"论纽结 classified","lang":"zh"},{"term":"creator","value":"张三"},{"term":"date","value":"2019","scheme":"W3CDTF","code":"main"},{"term":"type","value":"学位论文","code":"thesis"},{"term":"securityClassification","value":"机密"}]}'));

-- suppressed
INSERT INTO items VALUES (5, 1, 'suppressed', '2023-11-01', utf8('digest of item 5'), 2, 'live');
INSERT INTO originals VALUES (5, zstd('<record><header><identifier>suppressed</identifier><datestamp>2023-11-01</datestamp></header><metadata><record xmlns="urn:oaihub:thesis:1.0"><title>论纽结 suppressed</title><creator>张三</creator><date>2019</date></record></metadata></record>'));
INSERT INTO fingerprints VALUES (5, '[true,[],[3916136017374522794],["d76d102c37bcf777"],["d76d102c37bcf777"],"2019",null,""]');
INSERT INTO records VALUES (5, 5, 'oai:oaihub.local:north/suppressed', 5, 1700000005, FALSE, TRUE, FALSE,
  'discipline:unclassified source:north type:thesis', 63, 'discipline:unclassified source:north type:thesis', 63,
  utf8('[["http://north.invalid/oai","suppressed","2023-11-01","urn:oaihub:thesis:1.0","2023-11-14T22:13:20Z",true]]'),
  utf8('{"statements":[{"term":"title","value":"论纽结 suppressed","lang":"zh"},{"term":"creator","value":"张三"},{"term":"date","value":"2019","scheme":"W3CDTF","code":"main"},{"term":"type","value":"学位论文","code":"thesis"}]}'));

-- purged
INSERT INTO items VALUES (6, 1, 'purged', '2023-11-01', utf8('digest of item 6'), 2, 'purged');
INSERT INTO fingerprints VALUES (6, '[true,[],[8031174799372388976],["d76d102c37bcf777"],["d76d102c37bcf777"],"2019",null,""]');
INSERT INTO records VALUES (6, 6, 'oai:oaihub.local:north/purged', 6, 1700000006, FALSE, FALSE, FALSE,
  '', 0, 'discipline:unclassified source:north type:thesis', 63, NULL, NULL);

-- removed
INSERT INTO items VALUES (7, 2, 'removed', '2023-11-01', utf8('digest of item 7'), 2, 'deleted');
INSERT INTO records VALUES (7, 7, 'oai:oaihub.local:gone/removed', 7, 1700000007, FALSE, FALSE, FALSE,
  'discipline:unclassified source:gone type:thesis', 63, 'discipline:unclassified source:gone type:thesis', 63, NULL, NULL);

-- never
INSERT INTO items VALUES (8, 1, 'never', '2023-11-01', utf8('digest of item 8'), 2, 'live');
INSERT INTO originals VALUES (8, zstd('<record><header><identifier>never</identifier><datestamp>2023-11-01</datestamp></header><metadata><record xmlns="urn:oaihub:thesis:1.0"><title>论纽结 never</title><creator>张三</creator><date>2019</date><securityClassification>机密</securityClassification></record></metadata></record>'));
INSERT INTO records VALUES (8, 8, 'oai:oaihub.local:north/never', NULL, NULL, TRUE, FALSE, FALSE,
  'discipline:unclassified source:north type:thesis', 63, '', 0,
  utf8('[["http://north.invalid/oai","never","2023-11-01","urn:oaihub:thesis:1.0","2023-11-14T22:13:20Z",true]]'),
  utf8('{"statements":[{"term":"title","value":"论纽结 never","lang":"zh"},{"term":"creator","value":"张三"},{"term":"date","value":"2019","scheme":"W3CDTF","code":"main"},{"term":"type","value":"学位论文","code":"thesis"},{"term":"securityClassification","value":"机密"}]}'));

-- rejected
INSERT INTO items VALUES (9, 1, 'rejected', '2023-11-01', NULL, 2, 'named');

-- unreachable
INSERT INTO items VALUES (10, 1, 'unreachable', '2023-11-01', NULL, 2, 'named');

INSERT INTO sets VALUES (1, 'discipline'), (2, 'discipline:07'), (3, 'discipline:07:0701'), (4, 'source'),
  (5, 'source:north'), (6, 'type'), (7, 'type:thesis'), (8, 'discipline:unclassified'), (9, 'source:gone');
INSERT INTO members VALUES (1, 1, 63), (1, 2, 63), (1, 3, 63), (1, 4, 63), (1, 5, 63), (1, 6, 63), (1, 7, 63),
  (2, 1, 63), (3, 1, 63), (4, 1, 63), (4, 2, 63), (4, 3, 63), (4, 4, 63), (4, 5, 63), (4, 6, 63), (4, 7, 63),
  (5, 1, 63), (5, 2, 63), (5, 3, 63), (5, 4, 63), (5, 5, 63), (5, 6, 63), (6, 1, 63), (6, 2, 63), (6, 3, 63),
  (6, 4, 63), (6, 5, 63), (6, 6, 63), (6, 7, 63), (7, 1, 63), (7, 2, 63), (7, 3, 63), (7, 4, 63), (7, 5, 63),
  (7, 6, 63), (7, 7, 63), (8, 2, 63), (8, 3, 63), (8, 4, 63), (8, 5, 63), (8, 6, 63), (8, 7, 63), (9, 7, 63);
INSERT INTO set_sizes VALUES (1, 63, 7, 2), (2, 63, 1, 1), (3, 63, 1, 1), (4, 63, 7, 2), (5, 63, 6, 2),
  (6, 63, 7, 2), (7, 63, 7, 2), (8, 63, 6, 1), (9, 63, 1, 0);
