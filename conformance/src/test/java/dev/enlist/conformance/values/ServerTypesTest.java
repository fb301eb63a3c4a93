package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Range;
import dev.enlist.sql.Rows;
import dev.enlist.sql.Sql;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Ranges, vectors, money, records of one component and JSON components, in the places where they are used. */
class ServerTypesTest extends OnBothPaths {

    record OrderId(long value) {}

    record Item(String sku, int quantity) {}

    private <T> T one(String sql, Object value, Class<T> type) {
        return await(db.sql(sql).bind("v", value).mapTo(type).one());
    }

    @Test
    void aRecordOfOneComponentStandsWhereverItsValueCould() {
        record Row(OrderId id, List<OrderId> others) {}

        pg.execute("insert into t values (1), (2), (3)");
        OrderId two = new OrderId(2);
        assertThat(one("select id from t where id = :v", two, OrderId.class)).isEqualTo(two);
        assertThat(one("select id from t where :v is null or id = :v", two, OrderId.class))
                .isEqualTo(two);
        assertThat(one("select :v + :v", two, Long.class)).isEqualTo(4);
        assertThat(one("select sum(id) from t where id in (:v, 3)", List.of(two), Long.class))
                .isEqualTo(5);
        assertThat(one("select id from t where (id, id) in (:v)", List.of(List.of(two, two)), Long.class))
                .isEqualTo(2);
        assertThat(one("select id, array[1, null] as others from t where id in (:v)", Set.of(two), Row.class))
                .isEqualTo(new Row(two, Arrays.asList(new OrderId(1), null)));
        assertThat(failureOf(db.sql("select 1.5").mapTo(OrderId.class).one())).hasMessageContaining("without loss");
        assertThat(failureOf(db.sql("select from t where id = :v")
                        .bind("v", List.of(two))
                        .update()))
                .hasMessageContaining("in (:name)");
    }

    @Test
    void aRecordOfOneComponentCostsNoRoundTripOnceItsTextIsKnown() {
        db = path.database(pg.relayedPool(1));
        pg.execute("insert into t values (1)");
        one("select id from t where id = :v", new OrderId(1), OrderId.class);
        long before = pg.relay().roundTrips();
        one("select id from t where id = :v", new OrderId(1), OrderId.class);
        assertThat(pg.relay().roundTrips() - before).isOne();
    }

    @Test
    void aRangeTakesTheTypeOfItsPlaceOrElseOfItsBounds() {
        record Stay(Range<Instant> during) {}

        Instant noon = Instant.parse("2024-01-02T12:00:00Z");
        Range<Instant> afternoon = Range.closedOpen(noon, null);
        assertThat(one("select int8range(1, 5) && :v", Range.closed(4, 9), Boolean.class))
                .isTrue();
        assertThat(one("select 9 <@ :v", Range.closedOpen(4, 9), Boolean.class)).isFalse();
        assertThat(one("select now() <@ :v", afternoon, Boolean.class)).isTrue();
        assertThat(one("select int8range(1, 5) @> :v", new OrderId(4), Boolean.class))
                .isTrue();
        assertThat(one("select :v::tstzrange as during", afternoon, Stay.class)).isEqualTo(new Stay(afternoon));
        assertThat(one("select :v::int4range", Range.closed(1, 3), Range.class)).isEqualTo(Range.closedOpen(1, 4));
        assertThat(failureOf(
                        db.sql("select '(1,2)' as during").mapTo(Stay.class).one()))
                .isInstanceOf(MappingException.class);
    }

    @Test
    void floatsFillAVectorInAnOperatorInCopyAndInAComposite() {
        record Embedded(int id, float[] v) {}

        pg.execute(Kinds.VECTOR + """
                create function both_texts(vector, vector) returns text language sql as $$ select $1::text || $2::text $$;
                create operator <=> (leftarg = vector, rightarg = vector, function = both_texts);
                create table embedded (id int, v vector)""");
        await(db.copyInto("embedded", Flux.just(new Embedded(1, new float[] {1, 1e-5f}))));

        assertThat(one("select v <=> :v from embedded", new float[] {0.5f}, String.class))
                .isEqualTo("[1.0,1.0E-5][0.5]");
        assertThat(one("select e from embedded e where id = :v", 1, Embedded.class)
                        .v())
                .containsExactly(1, 1e-5f);
        assertThat(one("select row(id, :v::vector) from embedded", "[1,1e-05]", Embedded.class)
                        .v())
                .containsExactly(1, 1e-5f);
        assertThat(one("select (:v::embedded).v::text", new Embedded(1, new float[] {2}), String.class))
                .isEqualTo("[2.0]");
    }

    @Test
    void numbersWithNaNAreBoundBackAsTheyWereRead() {
        Object read = await(db.sql("select '{NaN,1.50}'::numeric[] as v")
                        .mapTo(Map.class)
                        .one())
                .get("v");
        assertThat(one("select :v::text", read, String.class)).isEqualTo("{NaN,1.50}");
        assertThat(one("select :v::text", Arrays.asList((Object[]) read), String.class))
                .isEqualTo("{NaN,1.50}");
    }

    @Test
    void jsonComponentsAreWrittenByEveryWayIn() {
        record Doc(
                int id,
                Item item,
                List<Item> items,
                Map<String, Integer> counts,
                List<List<Integer>> grid,
                OrderId key) {}

        db = db.json(Jackson.CODEC);
        pg.execute("create table doc (id int, item jsonb, items jsonb, counts json, grid jsonb, key jsonb)");
        Item mug = new Item("mug", 2);
        Function<Integer, Doc> doc =
                id -> new Doc(id, mug, List.of(mug), Map.of("a", 1), List.of(List.of(1)), new OrderId(7));
        Query insert = db.sql("insert into doc values (:id, :item, :items, :counts, :grid, :key)");
        await(insert.bind(doc.apply(1)).update());
        await(insert.updateEach(Flux.just(doc.apply(2))));
        await(db.copyInto("doc", Flux.just(doc.apply(3))));
        await(db.sql("insert into doc select (:doc::doc).*")
                .bind("doc", doc.apply(4))
                .update());

        assertThat(pg.queryList(
                        "select distinct concat_ws(' ', item, items, counts, grid, key) from doc", String.class))
                .containsExactly("""
                        {"sku": "mug", "quantity": 2} [{"sku": "mug", "quantity": 2}] {"a":1} [[1]] {"value": 7}""");
        for (String columns : List.of("*", "d")) {
            assertThat(await(db.sql("select " + columns + " from doc d order by id")
                            .mapTo(Doc.class)
                            .list()))
                    .isEqualTo(Stream.of(1, 2, 3, 4).map(doc).toList());
        }
        assertThat(one(
                        "select count(*) from doc where :v",
                        Sql.of("item @> :part").bindJson("part", Map.of("sku", "mug")),
                        Long.class))
                .isEqualTo(4);
    }

    @Test
    void aJsonComponentWithoutACodecIsRefusedWithTheRemedy() {
        assertThat(failureOf(
                        db.sql("select :v::jsonb").bind("v", new Item("mug", 2)).update()))
                .hasMessageContainingAll("bindJson", "Database.json");
    }

    @Test
    void listsInJsonHoldTheUsersOwnObjects() {
        db = db.json(Jackson.CODEC);
        assertThat(one("select (:v::jsonb[])[1]::text", List.of(List.of(new OrderId(1)), List.of()), String.class))
                .isEqualTo("[{\"value\": 1}]");
    }

    @Test
    void jsonInAnAnonymousRowIsNotTakenForAText() {
        record Note(String text) {}
        record Noted(Note note, Item item) {}

        db = db.json(Jackson.CODEC);
        Rows<Noted> read = db.sql("select row(:note::text, jsonb_build_object('sku', 'a', 'quantity', 1))")
                .bind("note", "hi")
                .mapTo(Noted.class);
        assertThat(await(read.one())).isEqualTo(new Noted(new Note("hi"), new Item("a", 1)));
        assertThat(failureOf(db.sql("select row(jsonb_build_object('text', 'hi'), null)")
                        .mapTo(Noted.class)
                        .one()))
                .hasMessageContaining("does not tell which");
    }

    @Test
    void theManualsCastsForMoneyAndMultirangesWork() {
        assertThat(one("select 1::money < :v::money", new BigDecimal("1.50"), Boolean.class))
                .isTrue();
        assertThat(one(
                        "select array(select unnest(int4multirange(variadic :v::int4range[])))",
                        List.of(Range.closedOpen(1, 2), Range.closedOpen(2, 4)),
                        Range[].class))
                .containsExactly(Range.closedOpen(1, 4));
    }

    @ParameterizedTest
    @CsvSource({"int4multirange", "spans"})
    void aMultirangeIsRefusedWithTheRemedy(String type) {
        record Many(List<Range<Integer>> v) {}
        record Single(Range<Integer> v) {}
        pg.execute("""
                create type span as range (subtype = int4, multirange_type_name = spans);
                create table free (v %s);
                insert into free values ('{[1,2),[3,4)}')""".formatted(type));
        Many many = new Many(List.of(Range.closedOpen(1, 2)));

        for (Class<?> target : List.of(Many.class, Single.class, Range[].class)) {
            assertThat(failureOf(db.sql("select v from free").mapTo(target).one()))
                    .hasMessageContainingAll("multirange", "array(select unnest(");
        }
        for (Mono<Long> write : List.of(
                db.sql("insert into free values (:v)").bind(many).update(),
                db.sql("insert into free values (:v)").updateEach(Flux.just(many)),
                db.sql("insert into free values (:v)").bind("v", List.of()).update(),
                db.copyInto("free", Flux.just(many)),
                db.copyInto("free", Flux.just(new Single(Range.closedOpen(1, 2)))))) {
            assertThat(failureOf(write)).hasMessageContainingAll("multirange", "variadic");
        }
        assertThat(one("select v from free where v && :v::" + type, "{[1,2)}", String.class))
                .isEqualTo("{[1,2),[3,4)}");
        assertThat(one("select '{[1,2)}'::int4multirange && :v", Range.closed(1, 5), Boolean.class))
                .isTrue();
    }
}
