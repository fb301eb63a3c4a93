package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import io.vertx.sqlclient.Tuple;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import javax.sql.DataSource;
import org.postgresql.PGConnection;
import org.postgresql.copy.PGCopyOutputStream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Loads a list of records into an empty table with a primary key, in one transaction. */
public final class Inserts implements Workload {

    private static final String INSERT =
            "insert into loaded (id, name, quantity, created) values (:id, :name, :quantity, :created)";
    private static final String NUMBERED = TpcB.numbered(INSERT);
    private static final String MARKED = TpcBJdbc.marked(INSERT);
    private static final int COPY_BUFFER = 64 * 1_024;

    private final int rows;

    public Inserts(int rows) {
        this.rows = rows;
    }

    @Override
    public void install(Testbed database) {
        database.execute("create table loaded " + Item.COLUMNS);
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        List<Item> items = items();
        Flux<Item> source = Flux.fromIterable(items);
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, Operation.reactive(n -> clients.enlist.sql(INSERT).updateEach(source)));
        all.put(Names.ENLIST_COPY, Operation.reactive(n -> clients.enlist.copyInto("loaded", source)));
        all.put(
                Names.PORTABLE,
                Operation.reactive(n -> clients.portable.sql(INSERT).updateEach(source)));
        all.put(
                Names.R2DBC,
                Operation.reactive(n ->
                        Mono.usingWhen(clients.r2dbc.create(), it -> inOwnTransaction(it, items), Connection::close)));
        all.put(
                Names.VERTX,
                clients.vertx(n -> clients.vertxPool.withTransaction(it -> it.preparedQuery(NUMBERED)
                        .executeBatch(items.stream()
                                .map(item -> Tuple.of(item.id(), item.name(), item.quantity(), item.created()))
                                .toList()))));
        all.put(Names.JDBC, Operation.blocking(n -> batched(clients.jdbc, items)));
        all.put(Names.JDBC_REWRITTEN, Operation.blocking(n -> batched(clients.jdbcRewriting, items)));
        all.put(Names.JDBC_COPY, Operation.blocking(n -> copied(clients.jdbc, items)));
        return all;
    }

    List<Item> items() {
        return IntStream.range(0, rows).mapToObj(Item::numbered).toList();
    }

    private static Mono<Void> inOwnTransaction(Connection connection, List<Item> items) {
        return Mono.from(connection.beginTransaction())
                .then(added(connection, items))
                .then(Mono.from(connection.commitTransaction()));
    }

    static Mono<Void> added(Connection connection, List<Item> items) {
        Statement statement = connection.createStatement(NUMBERED);
        for (int i = 0; i < items.size(); i++) {
            Item item = items.get(i);
            (i == 0 ? statement : statement.add())
                    .bind(0, item.id())
                    .bind(1, item.name())
                    .bind(2, item.quantity())
                    .bind(3, item.created());
        }
        return Flux.from(statement.execute()).concatMap(Result::getRowsUpdated).then();
    }

    private static void batched(DataSource pool, List<Item> items) throws SQLException {
        try (java.sql.Connection connection = pool.getConnection();
                PreparedStatement insert = connection.prepareStatement(MARKED)) {
            connection.setAutoCommit(false);
            for (Item item : items) {
                insert.setLong(1, item.id());
                insert.setString(2, item.name());
                insert.setInt(3, item.quantity());
                insert.setObject(4, item.created());
                insert.addBatch();
            }
            insert.executeBatch();
            connection.commit();
        }
    }

    /** Text COPY, streamed as it is encoded. These values need no escaping, and it does none. */
    private static void copied(DataSource pool, List<Item> items) throws SQLException, IOException {
        try (java.sql.Connection connection = pool.getConnection();
                PGCopyOutputStream out = new PGCopyOutputStream(
                        connection.unwrap(PGConnection.class),
                        "copy loaded (id, name, quantity, created) from stdin",
                        COPY_BUFFER)) {
            StringBuilder line = new StringBuilder();
            for (Item item : items) {
                line.setLength(0);
                line.append(item.id())
                        .append('\t')
                        .append(item.name())
                        .append('\t')
                        .append(item.quantity())
                        .append('\t');
                out.write(line.append(item.created()).append('\n').toString().getBytes(StandardCharsets.UTF_8));
            }
        }
    }

    @Override
    public void reset(Testbed database) {
        database.execute("truncate loaded");
    }

    @Override
    public void check(Testbed database, int operations) {
        String right = "select count(*) from loaded where name = 'item number ' || id and quantity = id % 1000"
                + " and created = timestamptz '2026-01-01 00:00Z' + id * interval '1 ms'";
        Workload.expect("the number of right rows", (long) operations * rows, database.queryLong(right));
    }

    @Override
    public boolean resetsEachTime() {
        return true;
    }
}
