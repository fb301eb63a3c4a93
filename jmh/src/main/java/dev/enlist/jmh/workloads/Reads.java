package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import io.r2dbc.spi.Connection;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.Tuple;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Reads into records, outside any transaction: one row by its key, or a whole table. */
public final class Reads implements Workload {

    private static final int KEY_STRIDE = 7_919;

    private final int rows;
    private final boolean byKey;
    private final String sql;
    private final String numbered;
    private final String marked;

    private Reads(int rows, boolean byKey) {
        this.rows = rows;
        this.byKey = byKey;
        this.sql = "select id, name, quantity, created from items where id " + (byKey ? "=" : ">=") + " :id";
        this.numbered = TpcB.numbered(sql);
        this.marked = TpcBJdbc.marked(sql);
    }

    public static Reads oneOf(int rows) {
        return new Reads(rows, true);
    }

    public static Reads all(int rows) {
        return new Reads(rows, false);
    }

    public boolean isByKey() {
        return byKey;
    }

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table items " + Item.COLUMNS,
                "insert into items " + Item.series(rows),
                "vacuum (analyze, freeze) items");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, reactive(key -> enlist(clients.enlist, key)));
        all.put(Names.PORTABLE, reactive(key -> enlist(clients.portable, key)));
        all.put(
                Names.SPRING,
                reactive(key -> spring(clients.spring, key)
                        .mapProperties(Item.class)
                        .all()
                        .collectList()));
        all.put(Names.SPRING_LAMBDA, byHand(clients.spring));
        all.put(
                Names.R2DBC,
                reactive(key -> Mono.usingWhen(clients.r2dbc.create(), it -> plain(it, key), Connection::close)));
        all.put(Names.VERTX, vertx(clients, clients.vertxPool));
        if (byKey) {
            Database shared = clients.enlist.sharedReads();
            Database readOnly = clients.enlist.readOnly();
            all.put(Names.ENLIST_SHARED, reactive(key -> enlist(shared, key)));
            all.put(Names.ENLIST_READ_ONLY, reactive(key -> enlist(readOnly, key)));
            all.put(Names.VERTX_PIPELINED, vertx(clients, clients.vertxShared));
            all.put(Names.VERTX_ONE_CONNECTION, vertx(clients, clients.vertxSingle));
            all.put(Names.VERTX_TWO_CONNECTIONS, vertx(clients, clients.vertxPair));
        }
        all.put(Names.JDBC, Operation.blocking(n -> check(n, jdbc(clients, key(n)))));
        return all;
    }

    private long key(int sequence) {
        return byKey ? (long) sequence * KEY_STRIDE % rows : 0;
    }

    private List<Item> check(int sequence, List<Item> items) {
        Workload.expect("the number of rows", byKey ? 1 : rows, items.size());
        Item last = items.get(items.size() - 1);
        last.check((int) (byKey ? key(sequence) : last.id()));
        return items;
    }

    private Operation reactive(java.util.function.LongFunction<Mono<List<Item>>> read) {
        return Operation.reactive(n -> read.apply(key(n)).map(items -> check(n, items)));
    }

    private Mono<List<Item>> enlist(Database db, long key) {
        return db.sql(sql).bind("id", key).mapTo(Item.class).list();
    }

    Operation byHand(DatabaseClient client) {
        return reactive(key -> spring(client, key).map(Item::from).all().collectList());
    }

    private DatabaseClient.GenericExecuteSpec spring(DatabaseClient client, long key) {
        return client.sql(sql).bind("id", key);
    }

    private Mono<List<Item>> plain(Connection connection, long key) {
        return Flux.from(connection.createStatement(numbered).bind(0, key).execute())
                .concatMap(result -> result.map(Item::from))
                .collectList();
    }

    private Operation vertx(Clients clients, SqlClient client) {
        var intoRecords = Collectors.mapping(Item::fromVertx, Collectors.toList());
        return clients.vertx(n -> client.preparedQuery(numbered)
                .collecting(intoRecords)
                .execute(Tuple.of(key(n)))
                .map(result -> check(n, result.value())));
    }

    private List<Item> jdbc(Clients clients, long key) throws SQLException {
        try (java.sql.Connection connection = clients.jdbc.getConnection();
                PreparedStatement select = connection.prepareStatement(marked)) {
            select.setLong(1, key);
            List<Item> items = new ArrayList<>();
            try (ResultSet result = select.executeQuery()) {
                while (result.next()) {
                    items.add(Item.fromJdbc(result));
                }
            }
            return items;
        }
    }
}
