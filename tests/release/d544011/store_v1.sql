-- A store as format version 1 wrote it, stopped inside n3's list. Every release must resume it: do not edit.
-- ORIGIN stands for the server's address, and the snapshot is a stub.
PRAGMA application_id = 0x6E6F6C74;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE listed (
    probe INTEGER REFERENCES probes, position INTEGER, node INTEGER NOT NULL REFERENCES nodes,
    incoming INTEGER NOT NULL, PRIMARY KEY (probe, position)) WITHOUT ROWID;
INSERT INTO "listed" VALUES(1,1,2,0);
INSERT INTO "listed" VALUES(1,2,3,0);
INSERT INTO "listed" VALUES(1,3,4,0);
INSERT INTO "listed" VALUES(2,1,5,0);
INSERT INTO "listed" VALUES(2,2,6,0);
INSERT INTO "listed" VALUES(4,1,7,0);
INSERT INTO "listed" VALUES(4,2,8,0);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "meta" VALUES('checkpoint','{"key":"edfce7cc4988558ee93aa36ff18a4d2249f6da512cf68a5964ddd9594120bf63","built":[1,1],"saved":[3,3]}');
INSERT INTO "meta" VALUES('directed','true');
INSERT INTO "meta" VALUES('learner','"scout"');
INSERT INTO "meta" VALUES('not_before','0.0');
INSERT INTO "meta" VALUES('requests','6');
INSERT INTO "meta" VALUES('reward','"new_nodes"');
INSERT INTO "meta" VALUES('seconds','1.5');
INSERT INTO "meta" VALUES('source','{"name": "http", "url": "ORIGIN/nodes/{id}/links", "direction": "out", "neighbors": "data.items", "id": "id", "next": "paging.next", "cursor": null}');
INSERT INTO "meta" VALUES('stop_reason','"max_requests_spent"');
CREATE TABLE nodes (
    n INTEGER PRIMARY KEY, id NOT NULL UNIQUE, status TEXT NOT NULL DEFAULT 'unprobed',
    detail TEXT NOT NULL DEFAULT '', attributes TEXT, described INTEGER);
INSERT INTO "nodes" VALUES(1,'n0','probed','',NULL,NULL);
INSERT INTO "nodes" VALUES(2,'n1','failed','HTTP 503, after 1 tries','{"fans":1,"topic":"b"}',0);
INSERT INTO "nodes" VALUES(3,'n2','missing','HTTP 404: unknown node','{"fans":1,"topic":"a"}',0);
INSERT INTO "nodes" VALUES(4,'n3','partial','','{"fans":1,"topic":"b"}',0);
INSERT INTO "nodes" VALUES(5,'n4','unprobed','','{"fans":1,"topic":"a"}',1);
INSERT INTO "nodes" VALUES(6,'n5','unprobed','','{"fans":1,"topic":"b"}',1);
INSERT INTO "nodes" VALUES(7,'n7','unprobed','','{"fans":1,"topic":"b"}',3);
INSERT INTO "nodes" VALUES(8,'n8','unprobed','','{"fans":1,"topic":"a"}',3);
CREATE TABLE probes (
    n INTEGER PRIMARY KEY, node INTEGER NOT NULL REFERENCES nodes, asked_after INTEGER NOT NULL,
    chosen INTEGER NOT NULL, prediction REAL, explored INTEGER NOT NULL, progress TEXT,
    pages INTEGER NOT NULL DEFAULT 0, step INTEGER UNIQUE, status TEXT, reward REAL);
INSERT INTO "probes" VALUES(1,1,0,0,7.90934801101684570312e+00,0,'{"side": 1, "cursor": null, "recent": [], "stale": 0, "cuts": [], "skipped": 0}',2,1,'probed',0.0);
INSERT INTO "probes" VALUES(2,2,1,0,3.75841617584228515625e-01,0,'{"side": 0, "cursor": "ORIGIN/nodes/n1/links?after=2", "recent": [356905183], "stale": 0, "cuts": [], "skipped": 0}',1,2,'failed',2.0);
INSERT INTO "probes" VALUES(3,3,2,0,1.51978635787963867187e+00,0,NULL,0,3,'missing',0.0);
INSERT INTO "probes" VALUES(4,4,3,0,1.9169291853904724121e-01,0,'{"side": 0, "cursor": "ORIGIN/nodes/n3/links?after=2", "recent": [2464535996], "stale": 0, "cuts": [], "skipped": 0}',1,NULL,NULL,NULL);
CREATE TABLE seeds (n INTEGER PRIMARY KEY, given NOT NULL UNIQUE, node INTEGER REFERENCES nodes);
INSERT INTO "seeds" VALUES(1,'n0',1);
INSERT INTO "seeds" VALUES(2,'n1',2);
INSERT INTO "seeds" VALUES(3,'n2',3);
INSERT INTO "seeds" VALUES(4,'n3',4);
CREATE TABLE snapshot (part INTEGER PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "snapshot" VALUES(0,X'00');
CREATE VIEW edges AS
    SELECT DISTINCT CASE WHEN incoming THEN b.id ELSE a.id END AS source,
                    CASE WHEN incoming THEN a.id ELSE b.id END AS target
    FROM listed JOIN probes ON probes.n = probe
    JOIN nodes a ON a.n = probes.node JOIN nodes b ON b.n = listed.node;
COMMIT;
