package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.outbox.Once;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.Map;
import reactor.core.publisher.Mono;

/** Stores an order with an outbox message, or under an idempotency key. JDBC writes the same tables by the same SQL. */
public final class Messages implements Workload {

    private static final String TOPIC = "receipt";
    private static final String PLACE = "insert into placed values (:id)";
    private static final String MARKED_PLACE = Jdbc.marked(PLACE);

    private static final String SEND = """
            insert into enlist_outbox (topic, payload, settings, ready_at, due_at)
            select ?, ?, '{}', ready_at, ready_at from (select clock_timestamp() as ready_at) as sent
            where enlist_outbox_check(1)""";

    private static final String TAKE_KEY = """
            insert into enlist_once as stored (key, fingerprint) select ?, sha256(?::bytea) where enlist_once_check(1)
            on conflict (key) do update set fingerprint = excluded.fingerprint, result = null, keep_until = null
            where stored.keep_until < clock_timestamp()""";

    private static final String STORE_RESULT = """
            insert into enlist_once (key, fingerprint, result, keep_until)
            values (?, sha256(?::bytea), ?, clock_timestamp() + interval '24 hours')
            on conflict (key) do update set result = excluded.result, keep_until = excluded.keep_until""";

    private static final TransactionScope SCOPE = TransactionScope.required();

    private final boolean keyed;

    private Messages(boolean keyed) {
        this.keyed = keyed;
    }

    public static Messages outbox() {
        return new Messages(false);
    }

    public static Messages once() {
        return new Messages(true);
    }

    @Override
    public int mostWarmUps(boolean first) {
        return 10;
    }

    @Override
    public void install(Testbed database) {
        Database db = Database.of(ConnectionFactories.get(database.r2dbcUrl()));
        database.execute(
                "create table placed (id int primary key)",
                keyed ? Once.of(db).schema() : Outbox.of(db).schema());
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Database db = clients.enlist;
        Outbox outbox = Outbox.of(db);
        Once once = Once.of(db);
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(
                Names.ENLIST,
                Operation.reactive(n -> keyed
                        ? once.run(text(n), text(n), String.class, place(db, n).thenReturn(text(n)))
                        : SCOPE.run(
                                place(db, n).then(outbox.message(TOPIC, text(n)).send()))));
        all.put(Names.JDBC, Jdbc.operation(clients.jdbc, keyed ? Messages::placeOnce : Messages::placeAndSend));
        return all;
    }

    private static Mono<Long> place(Database db, int sequence) {
        return db.sql(PLACE).bind("id", sequence).update();
    }

    private static void placeAndSend(Jdbc jdbc, int sequence) throws SQLException {
        jdbc.connection().setAutoCommit(false);
        jdbc.update(MARKED_PLACE, sequence);
        jdbc.update(SEND, TOPIC, text(sequence));
        jdbc.connection().commit();
    }

    private static void placeOnce(Jdbc jdbc, int sequence) throws SQLException {
        String text = text(sequence);
        jdbc.connection().setAutoCommit(false);
        Workload.expect("the number of new keys", 1, jdbc.update(TAKE_KEY, text, text));
        jdbc.update(MARKED_PLACE, sequence);
        jdbc.update(STORE_RESULT, text, text, text);
        jdbc.connection().commit();
    }

    private static String text(int sequence) {
        return "order " + sequence;
    }

    @Override
    public void reset(Testbed database) {
        database.execute("truncate placed, " + (keyed ? "enlist_once" : "enlist_outbox"));
    }

    @Override
    public void check(Testbed database, int operations) {
        String stored = keyed ? "enlist_once on result" : "enlist_outbox on payload";
        Workload.expect(
                "the number of orders with their text",
                operations,
                database.queryLong("select count(*) from placed p join " + stored + " = 'order ' || p.id"));
    }
}
