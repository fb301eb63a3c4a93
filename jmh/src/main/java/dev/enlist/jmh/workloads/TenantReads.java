package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.Map;
import reactor.core.publisher.Mono;

/** One row by its key, as one of a thousand tenants. The query has the condition that a policy would add. */
public final class TenantReads implements Workload {

    private static final int ROWS = 100_000;
    private static final int TENANTS = 1_000;
    private static final int KEY_STRIDE = 7_919;
    private static final String SETTING = "app.tenant";
    private static final String SET = "select set_config('" + SETTING + "', ?, true)";
    private static final String READ = "select id, name, quantity, created from items"
            + " where id = :id and tenant = current_setting('" + SETTING + "')";
    private static final String MARKED = TpcBJdbc.marked(READ);

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table items " + Item.COLUMNS,
                "insert into items " + Item.series(ROWS),
                "alter table items add tenant text generated always as ('t' || (id % " + TENANTS + ")::text) stored",
                "vacuum (analyze, freeze) items");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(
                Names.ENLIST,
                Operation.reactive(
                        n -> read(clients, key(n)).contextWrite(ServerSettings.of(SETTING, tenant(key(n)))::addTo)));
        all.put(
                Names.ENLIST_SCOPE,
                Operation.reactive(n -> TransactionScope.required()
                        .setting(SETTING, tenant(key(n)))
                        .run(read(clients, key(n)))));
        all.put(Names.JDBC, Operation.blocking(n -> jdbc(clients, key(n))));
        all.put(Names.JDBC_MULTI_ALONE, Operation.blocking(n -> jdbcInOneText(clients, key(n))));
        return all;
    }

    private static long key(int sequence) {
        return (long) sequence * KEY_STRIDE % ROWS;
    }

    private static String tenant(long key) {
        return "t" + key % TENANTS;
    }

    private static Mono<Item> read(Clients clients, long key) {
        return clients.enlist
                .sql(READ)
                .bind("id", key)
                .mapTo(Item.class)
                .one()
                .single()
                .doOnNext(item -> item.check((int) key));
    }

    private static void jdbc(Clients clients, long key) throws SQLException {
        try (Connection connection = clients.jdbc.getConnection();
                PreparedStatement set = connection.prepareStatement(SET);
                PreparedStatement select = connection.prepareStatement(MARKED)) {
            connection.setAutoCommit(false);
            set.setString(1, tenant(key));
            set.execute();
            select.setLong(1, key);
            check(select.executeQuery(), key);
            connection.commit();
        }
    }

    /** The two statements share one implicit transaction, and so one round trip. */
    private static void jdbcInOneText(Clients clients, long key) throws SQLException {
        try (Connection connection = clients.jdbc.getConnection();
                PreparedStatement both = connection.prepareStatement(SET + "; " + MARKED)) {
            both.setString(1, tenant(key));
            both.setLong(2, key);
            both.execute();
            both.getMoreResults();
            check(both.getResultSet(), key);
        }
    }

    private static void check(ResultSet result, long key) throws SQLException {
        try (result) {
            Workload.expect("the number of rows", 1, result.next() ? 1 : 0);
            Item.fromJdbc(result).check((int) key);
        }
    }
}
