package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Range;
import dev.enlist.sql.Rows;
import dev.enlist.test.TestDatabase;
import io.r2dbc.spi.IsolationLevel;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** Composite values, anonymous rows and arrays of them. */
class CompositesTest extends OnBothPaths {

    enum Status {
        OPEN,
        ON_HOLD
    }

    record Fee(long cents) {}

    record Line(String sku, BigDecimal unitPrice, Status status, Fee fee) {}

    record Payment(BigDecimal amount, Instant paidAt) {}

    record Order(long id, List<Line> lines, List<Payment> payments) {}

    record Address(String city, String street) {}

    record Customer(int id, Optional<Address> address) {}

    private static final Line MUG = new Line("mug, \"large\"", new BigDecimal("1.50"), Status.ON_HOLD, new Fee(3));
    private static final Line POT = new Line("", null, null, null);
    private static final Address OSLO = new Address("Oslo", "Storgata");
    private static final Order ORDER = new Order(
            1, List.of(MUG, POT), List.of(new Payment(BigDecimal.TEN, Instant.parse("2024-01-02T03:04:05Z"))));

    private static final String ORDERS = """
            select o.id, array(select l from line l where l.order_id = o.id order by l.no) as lines,
                array(select row(p.amount, p.paid_at) from payment p where p.order_id = o.id) as payments
            from t o order by id""";

    @BeforeEach
    void createTables() {
        pg.execute("""
                create type status as enum ('open', 'on_hold');
                create domain price as numeric;
                create table line (order_id int, no int, status status, sku text, unit_price price, fee_cents int);
                create table payment (order_id int, amount numeric, paid_at timestamptz);
                create type address as (zip text, street text, city text);
                create table customer (id int, address address);
                insert into t values (1), (2);
                insert into line values (1, 1, 'on_hold', 'mug, "large"', 1.50, 3), (1, 2, null, '', null, null);
                insert into payment values (1, 10, '2024-01-02 03:04:05Z');
                insert into customer values (1, '(0155,Storgata,Oslo)'), (2, null)""");
    }

    private Rows<Customer> customers() {
        return db.sql("select id, address from customer order by id").mapTo(Customer.class);
    }

    private Address addressOfFirst() {
        return await(customers().list()).get(0).address().orElseThrow();
    }

    private Mono<Long> move(Object address) {
        return db.sql("update customer set address = :address where id = 2")
                .bind("address", address)
                .update();
    }

    private List<String> stored() {
        return pg.queryList("select address::text from customer where id > 1 order by id", String.class);
    }

    @Test
    void anOrderIsReadWithItsChildrenInEveryWay() {
        Query query = db.sql(ORDERS);
        Rows<Order> rows = query.mapTo(Order.class);
        List<Mono<List<Order>>> ways = List.of(
                rows.list(),
                rows.stream().collectList(),
                REQUIRED.run(rows.stream().collectList()),
                db.sharedReads().sql(ORDERS).mapTo(Order.class).list(),
                db.batch(db.sql("select 1"), rows).execute().map(results -> results.get(rows)),
                db.batch(rows)
                        .results()
                        .concatMap(result -> result.rows(Order.class))
                        .collectList());

        for (Mono<List<Order>> way : ways) {
            assertThat(await(way.repeat(1).collectList()))
                    .containsOnly(List.of(ORDER, new Order(2, List.of(), List.of())));
        }
    }

    @Test
    void aWarmReadTakesOneRoundTripIfItIsPipelined() {
        db = path.database(pg.relayedPool(1));
        Mono<List<Order>> read = db.sql(ORDERS).mapTo(Order.class).list();
        await(read);
        long before = pg.relay().roundTrips();
        await(read);
        assertThat(pg.relay().roundTrips() - before).isEqualTo(path == Path.PIPELINED ? 1 : 3);
    }

    @Test
    @NeedsOwnSession("it reads the session's prepared statements")
    void aWarmWriteAsksByAPreparedStatementIfItIsPipelined() {
        db = path.database(pg.relayedPool(1));
        await(move(OSLO).then(REQUIRED.run(move(OSLO).repeat(1).then())));

        assertThat(await(db.sql("""
                        select coalesce(sum(generic_plans + custom_plans), 0) from pg_prepared_statements
                        where statement like '%pg_relation' || '_size%'""").mapTo(Integer.class).one())).isEqualTo(path == Path.PIPELINED ? 3 : 0);

        if (path == Path.PIPELINED) {
            // The driver's own cache, which the portable path uses, does not survive this.
            await(db.sql("deallocate all").update());
        }
        pg.execute("alter type address drop attribute zip");
        await(REQUIRED.run(db.sql("select 1").update().then(move(new Address("Bergen", "Bryggen")))));
        assertThat(stored()).containsExactly("(Bryggen,Bergen)");
    }

    @Test
    void aLongStreamReadsEveryPiece() {
        Flux<Address> all = db
                .sql("select address from customer, generate_series(1, 2000) where id = 1")
                .mapTo(Address.class)
                .stream();
        assertThat(await(REQUIRED.run(all.collectList()))).hasSize(2_000).containsOnly(OSLO);
    }

    @Test
    void rowsNestToAnyDepth() {
        record Tree(String name, List<Tree> children) {}

        assertThat(await(db.sql("select row('a', array[row('b,', array[row('\"c\"', '{}'::text[])])])")
                        .mapTo(Tree.class)
                        .one()))
                .isEqualTo(new Tree("a", List.of(new Tree("b,", List.of(new Tree("\"c\"", List.of()))))));
        assertThat(await(db.sql("select array[[address], [null::address]] from customer where id = 1")
                        .mapTo(Address[][].class)
                        .one()))
                .isEqualTo(new Address[][] {{OSLO}, {null}});
    }

    @Test
    void theUsersConvertersApplyToAttributesBothWays() {
        record Town(StringBuilder city) {}

        db = db.reading(String.class, StringBuilder.class, text -> new StringBuilder(text).reverse())
                .writing(StringBuilder.class, text -> text.reverse().toString());
        Town town = await(db.sql("select address from customer where id = 1")
                .mapTo(Town.class)
                .one());
        assertThat(town.city()).hasToString("olsO");
        await(move(town));
        assertThat(stored()).containsExactly("(,,Oslo)");
    }

    @Test
    void errorsNameTheAttributeAndHoldNoValue() {
        record Narrow(int unitPrice) {}
        record Missing(String colour, String sku) {}

        assertThat(failureOf(db.sql("select array(select l from line l) as lines")
                        .mapTo(Narrow[].class)
                        .one()))
                .isInstanceOf(MappingException.class)
                .hasMessageContainingAll("\"lines.unit_price\"", "Narrow.unitPrice", "without loss")
                .hasMessageNotContaining("1.5");
        assertThat(failureOf(db.sql("select l from line l").mapTo(Missing.class).list()))
                .hasMessageContainingAll("No attribute \"colour\"", "unit_price");
        assertThat(failureOf(db.sql("select row(1, 2, 3)").mapTo(Address.class).one()))
                .hasMessageContainingAll("3 fields", "[city, street]");
        assertThat(failureOf(move(new Missing("red", "a")))).hasMessageContainingAll("No attribute", "Missing.colour");
    }

    @Test
    void aRecordOfOneComponentIsNotFilledWithAWholeRowsText() {
        record Tag(String name) {}
        record Tagged(List<Tag> tags) {}
        record Pair(int id, Tag tag) {}

        pg.execute("create table tag (name text); insert into tag values ('a')");
        for (String element : List.of("g", "name", "row(name)")) {
            assertThat(await(db.sql("select array(select " + element + " from tag g) as tags")
                            .mapTo(Tagged.class)
                            .one()))
                    .isEqualTo(new Tagged(List.of(new Tag("a"))));
        }
        assertThat(failureOf(db.sql("select row(1, row('a'))").mapTo(Pair.class).one()))
                .hasMessageContaining("does not tell which");
        assertThat(failureOf(db.sql("select g from tag g").results().concatMap(result -> result.rows(Tag.class))))
                .hasMessageContaining("read it with mapTo");
    }

    @Test
    void aTypeThatAnotherProgramChangesNeverFillsTheWrongComponent() {
        assertThat(addressOfFirst()).isEqualTo(OSLO);
        await(move(OSLO));

        pg.execute("alter type address drop attribute zip, add attribute country text");
        assertThat(addressOfFirst()).isEqualTo(OSLO);
        await(move(OSLO));
        assertThat(stored()).containsExactly("(Storgata,Oslo,)");

        pg.execute("""
                alter type address rename attribute city to other;
                alter type address rename attribute street to city;
                alter type address rename attribute other to street""");
        assertThat(addressOfFirst()).isEqualTo(new Address("Storgata", "Oslo"));
    }

    @Test
    void anOldSnapshotDoesNotHideAChangeOfTheType() {
        Mono<Void> change = Mono.<Void>fromRunnable(
                        () -> pg.execute("alter type address drop attribute zip, add attribute country text"))
                .subscribeOn(Schedulers.boundedElastic());
        Mono<List<Customer>> work =
                customers().list().then(change).then(customers().list());

        assertThat(await(REQUIRED.isolation(IsolationLevel.REPEATABLE_READ).run(work))
                        .get(0)
                        .address())
                .contains(OSLO);
    }

    @Test
    void aChangeWhileTheStatementRunsFailsIt() {
        pg.execute("""
                create table other (x int);
                create function late() returns address language plpgsql as $$ begin
                    perform from other; return (select address from customer where id = 1); end $$""");
        Mono<Address> read = db.sql("select late()").mapTo(Address.class).one();
        pg.execute("begin", "lock table other");
        CompletableFuture<Address> late = read.toFuture();
        pg.awaitLockWait();
        pg.execute("alter type address drop attribute zip, add attribute country text", "commit");

        assertThat(failureOf(Mono.fromFuture(late))).hasMessageContaining("changed while the statement ran");
        assertThat(await(read)).isEqualTo(OSLO);
    }

    @Test
    void aTypeThatIsReplacedFailsAtMostOneRead() {
        addressOfFirst();
        await(move(OSLO));
        pg.execute("""
                drop table customer; drop type address; create type address as (city text, street text);
                create table customer (id int, address address);
                insert into customer values (1, '(Oslo,Storgata)'), (2, null)""");

        await(move(OSLO));
        assertThat(stored()).containsExactly("(Oslo,Storgata)");
        assertThat(await(customers().list().retry(1)))
                .extracting(Customer::address)
                .containsOnly(Optional.of(OSLO));
    }

    @Test
    void aListOfRecordsIsBoundAsAnArray() {
        await(db.sql("insert into line select * from unnest(:lines::" + pg.schema() + ".line[])")
                .bind("lines", List.of(MUG, POT))
                .update());

        assertThat(pg.queryList("select l::text from line l where order_id is null", String.class))
                .containsExactly("(,,on_hold,\"mug, \"\"large\"\"\",1.50,3)", "(,,,\"\",,)");
        await(move(OSLO));
        assertThat(await(db.sql("select id from customer where address = any(:all::address[])")
                        .bind("all", List.of(OSLO, new Address("Bergen", null)))
                        .mapTo(Integer.class)
                        .list()))
                .containsExactly(2);
    }

    @Test
    void aRecordWithNoPlaceIsRefusedWithTheRemedies() {
        assertThat(failureOf(db.sql("select :address").bind("address", OSLO).update()))
                .hasMessageContainingAll("bindJson", ":name::type")
                .hasMessageNotContaining("Oslo");
    }

    @Test
    void recordsAreCopiedUnderRowLevelSecurityToo() {
        pg.execute("alter table customer enable row level security; create policy open on customer using (true)");
        TestDatabase role = pg.asOrdinaryRole();
        pg.execute("grant all on customer to public");

        await(path.database(role.pool()).copyInto("customer", Flux.just(new Customer(3, Optional.of(OSLO)))));
        assertThat(stored()).containsExactly(null, "(,Storgata,Oslo)");
    }

    @Test
    void aLoadNeedsOneConnectionAndFailsIfTheTypeChanges() {
        Database single = path.database(pg.pool(1));
        Flux<Customer> many =
                Flux.range(3, 3_000).map(id -> new Customer(id, Optional.of(new Address("x".repeat(1_000), "a"))));
        Mono<Customer> change = Mono.<Customer>fromRunnable(
                        () -> pg.execute("alter type address drop attribute zip, add attribute country text"))
                .subscribeOn(Schedulers.boundedElastic());

        assertThat(await(single.copyInto("customer", many))).isEqualTo(3_000);
        // A converter runs only after the attributes have been read.
        Sinks.Empty<Void> converted = Sinks.empty();
        Database watched = single.writing(String.class, text -> {
            converted.tryEmitEmpty();
            return text;
        });
        Flux<Customer> changing = many.take(1).concatWith(converted.asMono().then(change));
        assertThat(failureOf(watched.copyInto("customer", changing))).hasMessageContaining("changed during the load");
        assertThat(pg.queryLong("select count(*) from customer")).isEqualTo(3_002);
    }

    @Test
    void resultsWithoutAMappingRefuseNamedTypesWhateverTheTextCalls() {
        record Tag(String name) {}
        pg.execute("create table tag (name text); create type floats as range (subtype = float8)");
        Map<String, Class<?>> reads = Map.of(
                "select address from customer where id = 1", Address.class,
                "select array_agg(address) from customer where id = 1", Address[].class,
                "select array[null, row('a')::tag]", Tag[].class,
                "select floats(1, 2)", Range.class,
                "select array(select 'empty'::floats)", Range[].class);

        reads.forEach((sql, type) -> {
            Rows<?> mapped = db.sql(sql).mapTo(type);
            assertThat(failureOf(db.sql(sql).results().concatMap(result -> result.rows(type))))
                    .as(sql)
                    .hasMessageContaining("db.batch(query.mapTo(type)).results()");
            assertThat((Object) await(db.batch(mapped)
                            .results()
                            .concatMap(result -> result.rows(type))
                            .single()))
                    .isEqualTo(await(mapped.one()));
        });
    }
}
