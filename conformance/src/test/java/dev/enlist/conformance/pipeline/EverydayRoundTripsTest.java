package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Sql;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;

/** The round trips of statements like those in the README, the tutorial, the recipes and the order service. */
@ExtendWith(PostgresExtension.class)
class EverydayRoundTripsTest {

    private static final TransactionScope REQUIRED = TransactionScope.required();
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    /** The first run, the first run with a JSON codec, and a run after a pause of a second, with or without a codec. */
    private static final String COUNTS = """
            select *                 1 1 1
            add an int               1 2 1
            add a long               2 3 1
            insert numbers           1 2 1
            insert strings           1 1 1
            insert cast values       1 1 1
            delete by long           1 2 1
            delete in (longs)        2 2 1
            upsert                   1 2 1
            updateEach               1 2 1
            updateOne                2 3 2
            updateOne in a scope     2 4 2
            savepoint                2 4 2
            order as a tenant        2 5 2
            nested record            2 2 1
            array of rows            3 3 1
            by long                  1 1 1
            by string                1 1 1
            stream                   1 1 1
            by enum                  3 3 3
            by enum as text          1 1 1
            store an enum            3 5 3
            store an enum in text    2 3 1
            in (longs)               2 2 1
            = any(longs)             2 2 1
            = any(longs::bigint[])   1 1 1
            in (enums)               3 3 3
            in (strings)             1 1 1
            = any(strings::text[])   1 1 1
            unnest(strings::text[])  1 1 1
            insert from unnest       1 1 1
            store strings            2 3 2
            store strings::text[]    1 1 1
            keyset page              1 1 1
            """;

    enum Status {
        OPEN,
        PAID
    }

    record Account(int id, String ownerName, long balance) {}

    record Transfer(int payer, int payee, long amount) {}

    record Customer(long id, String name) {}

    record Sale(long id, Customer customer) {}

    record Item(String sku, int quantity) {}

    record Basket(long id, List<Item> items) {}

    record Order(long id, Status status, Instant placed) {}

    record Stock(String sku, int units) {}

    private final Map<String, Function<Database, Publisher<?>>> cases = new LinkedHashMap<>();

    private void write(String name, String sql, Function<Query, Query> bind) {
        cases.put(name, db -> bind.apply(db.sql(sql)).update());
    }

    private void read(String name, Class<?> type, String sql, Function<Query, Query> bind) {
        cases.put(name, db -> bind.apply(db.sql(sql)).mapTo(type).list());
    }

    private void search(String name, Sql filter) {
        read(
                name,
                Order.class,
                "select * from orders where :filters order by :sort, id",
                it -> it.bind("filters", Sql.and(List.of(filter))).bind("sort", Sql.identifier("placed")));
    }

    EverydayRoundTripsTest() {
        Transfer transfer = new Transfer(1, 2, 5);
        String move = "update account set balance = balance + :amount where id = :payee";
        String restock =
                "insert into stock values (:sku, :units) on conflict (sku) do update set units = stock.units + excluded.units";
        String recount = "update stock set units = :counted where sku = :sku and units = :seen";
        Map<String, Object> counts = Map.of("sku", "pot", "seen", 5, "counted", 5);
        List<Long> ids = List.of(1L, 2L);
        List<String> skus = List.of("mug", "pot");

        read("select *", Account.class, "select * from account order by id", it -> it);
        write("add an int", move, it -> it.bind("payee", 1).bind("amount", 50));
        write("add a long", move, it -> it.bind(transfer));
        write("insert numbers", "insert into transfer values (:payer, :payee, :amount)", it -> it.bind(transfer));
        write("insert strings", "insert into customer values (3, :name)", it -> it.bind("name", "Bo"));
        write(
                "insert cast values",
                "insert into item values (:id::bigint, :sku, cast(:n as int))",
                it -> it.bind(Map.of("id", 2L, "sku", "mug", "n", 1)));
        write("delete by long", "delete from item where order_id = :id", it -> it.bind("id", 9L));
        write("delete in (longs)", "delete from item where order_id in (:ids)", it -> it.bind("ids", List.of(8L, 9L)));
        write("upsert", restock, it -> it.bind(new Stock("mug", 5)));
        cases.put("updateEach", db -> db.sql(restock).updateEach(Flux.just(new Stock("mug", 5), new Stock("cup", 1))));
        cases.put("updateOne", db -> db.sql(recount).bind(counts).updateOne());
        cases.put(
                "updateOne in a scope",
                db -> REQUIRED.run(db.sql(recount).bind(counts).updateOne()));
        cases.put(
                "savepoint",
                db -> REQUIRED.run(TransactionScope.nested()
                        .run(db.sql(recount).bind(counts).update())));
        cases.put(
                "order as a tenant",
                db -> REQUIRED.setting("app.tenant", "a")
                        .run(db.batch(
                                        db.sql("insert into customer values (3, :name)")
                                                .bind("name", "Bo"),
                                        db.sql("insert into item values (2, :sku, :quantity)")
                                                .bind(new Item("mug", 1)),
                                        db.sql("update stock set units = units - :quantity where sku = :sku")
                                                .bind(new Item("mug", 1)))
                                .execute()));
        read(
                "nested record",
                Sale.class,
                "select o.id, c.id as customer_id, c.name as customer_name from orders o left join customer c on c.id = o.customer_id",
                it -> it);
        read(
                "array of rows",
                Basket.class,
                "select o.id, array(select i from item i where i.order_id = o.id order by i.sku) as items from orders o",
                it -> it);
        read(
                "by long",
                Item.class,
                "select sku, quantity from item where order_id = :id order by sku",
                it -> it.bind("id", 1L));
        read("by string", Stock.class, "select sku, units from stock where sku = :sku", it -> it.bind("sku", "mug"));
        cases.put(
                "stream",
                db -> db
                        .sql("select sku, units from stock where :filters order by sku")
                        .bind("filters", Sql.of("sku = :value").bind("value", "mug"))
                        .mapTo(Stock.class)
                        .stream());
        search("by enum", Sql.of("status = :status").bind("status", Status.OPEN));
        search("by enum as text", Sql.of("status::text = :status::text").bind("status", Status.OPEN));
        write("store an enum", "update orders set status = :status", it -> it.bind("status", Status.OPEN));
        write("store an enum in text", "update customer set name = :status", it -> it.bind("status", Status.OPEN));
        search("in (longs)", Sql.of("customer_id in (:ids)").bind("ids", ids));
        search("= any(longs)", Sql.of("customer_id = any(:ids)").bind("ids", ids));
        search(
                "= any(longs::bigint[])",
                Sql.of("customer_id = any(:ids::bigint[])").bind("ids", ids));
        search("in (enums)", Sql.of("status in (:all)").bind("all", List.of(Status.values())));
        read("in (strings)", Stock.class, "select * from stock where sku in (:skus)", it -> it.bind("skus", skus));
        read(
                "= any(strings::text[])",
                Stock.class,
                "select * from stock where sku = any(:skus::text[])",
                it -> it.bind("skus", skus));
        read("unnest(strings::text[])", String.class, "select unnest(:skus::text[])", it -> it.bind("skus", skus));
        write(
                "insert from unnest",
                "insert into item select * from unnest(:ids::bigint[], :skus::text[])",
                it -> it.bind("ids", List.of(7L, 7L)).bind("skus", skus));
        write("store strings", "update customer set tags = :tags", it -> it.bind("tags", skus));
        write("store strings::text[]", "update customer set tags = :tags::text[]", it -> it.bind("tags", skus));
        read(
                "keyset page",
                Order.class,
                "select * from orders where :older order by placed desc, id desc limit :size",
                it -> it.bind(
                                "older",
                                Sql.of("(placed, id) < (:last.placed, :last.id)")
                                        .bind("last", new Order(9, Status.OPEN, Instant.now())))
                        .bind("size", 20));
    }

    @Test
    void eachStatementCostsWhatTheTableSays(TestDatabase pg) throws InterruptedException {
        pg.execute(
                "create table account as select 1 id, 'Ada' owner_name, 100::bigint balance",
                "create table transfer (payer int, payee int, amount bigint)",
                "create type status as enum ('open', 'paid')",
                "create table customer as select 1::bigint id, 'Ada' name, array['a'] tags",
                "create table orders as select 1::bigint id, 1::bigint customer_id, 'open'::status status, now() placed",
                "create table item as select 1::bigint order_id, 'mug' sku, 1 quantity",
                "create table stock (sku text primary key, units int)",
                "insert into stock values ('mug', 5), ('pot', 5)");
        List<Database> plain = cases.keySet().stream().map(name -> connect(pg)).toList();
        List<Database> withCodec = cases.keySet().stream()
                .map(name -> connect(pg).json(Jackson.CODEC))
                .toList();

        List<Integer> first = count(pg, plain);
        List<Integer> firstWithCodec = count(pg, withCodec);
        // An answer that can go out of date is trusted for less than a second.
        Thread.sleep(1_000);
        List<Integer> later = count(pg, plain);
        List<Integer> laterWithCodec = count(pg, withCodec);

        List<String> names = List.copyOf(cases.keySet());
        assertThat(IntStream.range(0, names.size())
                        .mapToObj(i -> "%-24s %d %d %d"
                                .formatted(names.get(i), first.get(i), firstWithCodec.get(i), later.get(i))))
                .containsExactlyElementsOf(COUNTS.lines().toList());
        assertThat(laterWithCodec).isEqualTo(later);
    }

    /** Each case has a pool of its own, as a pool's connections share what the server has said. */
    private static Database connect(TestDatabase pg) {
        Database db = Database.of(pg.relayedPool(1));
        db.sql("select 1").update().block(PATIENCE);
        return db;
    }

    private List<Integer> count(TestDatabase pg, List<Database> databases) {
        List<Integer> counts = new ArrayList<>();
        for (Function<Database, Publisher<?>> work : cases.values()) {
            pg.relay().resetRoundTrips();
            Flux.from(work.apply(databases.get(counts.size()))).blockLast(PATIENCE);
            counts.add(pg.relay().roundTrips());
        }
        return counts;
    }
}
