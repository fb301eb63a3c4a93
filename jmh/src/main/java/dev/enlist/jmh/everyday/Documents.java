package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.sql.Database;
import java.util.LinkedHashMap;
import java.util.Map;

/** Writes a string to a {@code jsonb} column, with a cast and without. */
public final class Documents implements Workload {

    private static final int ROWS = 1_000;

    private static final String PLAIN = "update document set body = :body where id = :id";
    private static final String CAST = "update document set body = cast(:body as jsonb) where id = :id";
    private static final String MARKED = Jdbc.marked(CAST);

    @Override
    public int mostWarmUps(boolean first) {
        return 8;
    }

    @Override
    public void install(Testbed database) {
        database.execute("create table document (id int primary key, body jsonb) with (fillfactor = 30)");
        reset(database);
        database.execute("analyze document");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, enlist(clients.enlist, PLAIN));
        all.put(Names.ENLIST_CAST, enlist(clients.enlist, CAST));
        all.put(
                Names.JDBC,
                Jdbc.operation(clients.jdbc, (jdbc, n) -> expectOne(jdbc.update(MARKED, body(n), n % ROWS))));
        return all;
    }

    private static Operation enlist(Database db, String sql) {
        return Operation.reactive(n ->
                db.sql(sql).bind("body", body(n)).bind("id", n % ROWS).update().doOnNext(Documents::expectOne));
    }

    private static void expectOne(long count) {
        Workload.expect("the number of updated rows", 1, count);
    }

    private static String body(int sequence) {
        return "{\"id\": " + sequence % ROWS + ", \"tags\": [\"new\", \"paid\"]}";
    }

    @Override
    public void reset(Testbed database) {
        database.execute(
                "truncate document",
                "insert into document select n, '{}' from generate_series(0, " + (ROWS - 1) + ") n");
    }

    @Override
    public void check(Testbed database, int operations) {
        Workload.expect(
                "the number of right documents",
                Math.min(operations, ROWS),
                database.queryLong("select count(*) from document where body -> 'id' = to_jsonb(id)"));
    }
}
