package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Sql;
import dev.enlist.tx.TransactionScope;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;
import java.util.StringJoiner;
import java.util.stream.LongStream;
import reactor.core.publisher.Mono;

/** The reads, each with Enlist and then with JDBC. Each checks its rows. */
final class Sales {

    static final String WITH_STAR = """
            select s.*, c.name as customer, p.name as product
            from sale s join customer c on c.id = s.customer_id join product p on p.id = s.product_id
            where s.id = :id""";

    static final String WITH_NAMES = WITH_STAR.replace("s.*", "s.id, s.customer_id, s.product_id, s.quantity");

    private static final int ROWS = 10_000;
    private static final int PRODUCTS = 1_000;
    private static final int LIST_LENGTH = 10;
    private static final int KEY_STRIDE = 7_919;

    private static final String CUSTOMERS = "select id, name, tier from customer where ";
    private static final String BY_ID = CUSTOMERS + "id = :id";
    private static final String BY_NAME = CUSTOMERS + "name = :name";
    private static final String BY_TIER = CUSTOMERS + "id = :id and tier = :tier";
    private static final String AMONG_RECORDS = "select id, name, tier from unnest(cast(:all as customer[]))";
    private static final String MARKED_AMONG_RECORDS = Jdbc.marked(AMONG_RECORDS);
    private static final String MARKED_JOIN = Jdbc.marked(WITH_STAR);
    private static final String MARKED_BY_ID = Jdbc.marked(BY_ID);
    private static final String MARKED_BY_NAME = Jdbc.marked(BY_NAME);
    private static final String MARKED_BY_TIER = Jdbc.marked(BY_TIER);

    private static final TransactionScope SCOPE = TransactionScope.required();

    enum Tier {
        BASIC,
        GOLD
    }

    record Customer(long id, String name, Tier tier) {

        static Customer numbered(long id) {
            return new Customer(id, "customer " + id, id % 2 == 0 ? Tier.BASIC : Tier.GOLD);
        }

        static Customer from(ResultSet row) throws SQLException {
            return new Customer(row.getLong(1), row.getString(2), Tier.valueOf(row.getString(3)));
        }
    }

    record Sale(long id, long customerId, long productId, int quantity, String customer, String product) {

        static Sale numbered(long id) {
            return new Sale(id, id, id % PRODUCTS, (int) (id % 7), "customer " + id, "product " + id % PRODUCTS);
        }

        static Sale from(ResultSet row) throws SQLException {
            return new Sale(
                    row.getLong(1), row.getLong(2), row.getLong(3), row.getInt(4), row.getString(5), row.getString(6));
        }
    }

    private Sales() {}

    static void install(Testbed database) {
        String numbers = " from generate_series(0, " + (ROWS - 1) + ") n";
        database.execute(
                "create type tier as enum ('BASIC', 'GOLD')",
                "create table customer (id bigint primary key, name text unique, tier tier)",
                "insert into customer select n, 'customer ' || n, (enum_range(null::tier))[n % 2 + 1]" + numbers,
                "create table product (id bigint primary key, name text)",
                "insert into product select n, 'product ' || n" + numbers + " where n < " + PRODUCTS,
                "create table sale (id bigint primary key, customer_id bigint, product_id bigint, quantity int)",
                "insert into sale select n, n, n % " + PRODUCTS + ", n % 7" + numbers,
                "vacuum (analyze, freeze) customer, product, sale");
    }

    private static long key(int sequence) {
        return (long) sequence * KEY_STRIDE % (ROWS - LIST_LENGTH);
    }

    static Mono<?> join(Database db, String sql, int sequence) {
        long id = key(sequence);
        return SCOPE.run(one(db.sql(BY_ID).bind("id", id), Customer.numbered(id))
                .then(one(db.sql(sql).bind("id", id), Sale.numbered(id))));
    }

    static void join(Jdbc jdbc, int sequence) throws SQLException {
        long id = key(sequence);
        jdbc.connection().setAutoCommit(false);
        Workload.expectEqual(List.of(Customer.numbered(id)), jdbc.list(MARKED_BY_ID, Customer::from, id));
        Workload.expectEqual(List.of(Sale.numbered(id)), jdbc.list(MARKED_JOIN, Sale::from, id));
        jdbc.connection().commit();
    }

    static Mono<?> byString(Database db, int sequence) {
        Customer wanted = Customer.numbered(key(sequence));
        return one(db.sql(BY_NAME).bind("name", wanted.name()), wanted);
    }

    static void byString(Jdbc jdbc, int sequence) throws SQLException {
        Customer wanted = Customer.numbered(key(sequence));
        Workload.expectEqual(List.of(wanted), jdbc.list(MARKED_BY_NAME, Customer::from, wanted.name()));
    }

    static Mono<?> byEnum(Database db, int sequence) {
        Customer wanted = Customer.numbered(key(sequence));
        return one(db.sql(BY_TIER).bind("id", wanted.id()).bind("tier", wanted.tier()), wanted);
    }

    static void byEnum(Jdbc jdbc, int sequence) throws SQLException {
        Customer wanted = Customer.numbered(key(sequence));
        Workload.expectEqual(List.of(wanted), jdbc.list(MARKED_BY_TIER, Customer::from, wanted.id(), wanted.tier()));
    }

    static Mono<?> byList(Database db, int sequence) {
        long first = key(sequence);
        return many(
                db.sql(CUSTOMERS + "id in (:ids) order by id")
                        .bind("ids", ids(first).boxed().toList()),
                first);
    }

    static void byList(Jdbc jdbc, int sequence) throws SQLException {
        long first = key(sequence);
        Workload.expectEqual(
                customers(first),
                jdbc.list(
                        CUSTOMERS + "id = any(?) order by id",
                        Customer::from,
                        ids(first).toArray()));
    }

    static Mono<?> byRecords(Database db, int sequence) {
        long first = key(sequence);
        return many(db.sql(AMONG_RECORDS).bind("all", customers(first)), first);
    }

    /** JDBC has no composite values, so their text is written by hand. These need no escaping. */
    static void byRecords(Jdbc jdbc, int sequence) throws SQLException {
        List<Customer> wanted = customers(key(sequence));
        StringJoiner text = new StringJoiner(",", "{", "}");
        wanted.forEach(it -> text.add("\"(" + it.id() + "," + it.name() + "," + it.tier() + ")\""));
        Workload.expectEqual(wanted, jdbc.list(MARKED_AMONG_RECORDS, Customer::from, text.toString()));
    }

    static Mono<?> byFragments(Database db, int sequence) {
        long first = key(sequence);
        List<Sql> filters = List.of(
                Sql.of("id >= :id").bind("id", first), Sql.of("id < :id").bind("id", first + LIST_LENGTH));
        return many(
                db.sql(CUSTOMERS + ":filter order by :sort")
                        .bind("filter", Sql.and(filters))
                        .bind("sort", Sql.identifier("id")),
                first);
    }

    static void byFragments(Jdbc jdbc, int sequence) throws SQLException {
        long first = key(sequence);
        String sql = CUSTOMERS + String.join(" and ", List.of("id >= ?", "id < ?")) + " order by id";
        Workload.expectEqual(customers(first), jdbc.list(sql, Customer::from, first, first + LIST_LENGTH));
    }

    private static LongStream ids(long first) {
        return LongStream.range(first, first + LIST_LENGTH);
    }

    private static List<Customer> customers(long first) {
        return ids(first).mapToObj(Customer::numbered).toList();
    }

    private static Mono<?> one(Query query, Object expected) {
        return query.mapTo(expected.getClass()).one().single().doOnNext(row -> Workload.expectEqual(expected, row));
    }

    private static Mono<?> many(Query query, long first) {
        return query.mapTo(Customer.class).list().doOnNext(rows -> Workload.expectEqual(customers(first), rows));
    }
}
