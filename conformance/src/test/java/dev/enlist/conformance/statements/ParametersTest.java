package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class ParametersTest extends OnBothPaths {

    enum Mood {
        SAD,
        HAPPY
    }

    record Customer(int id, String fullName, Long credit) {}

    record Money(long cents) {}

    private static String text(Query query) {
        return await(query.mapTo(String.class).one());
    }

    @Test
    void colonsAndSemicolonsMeanWhatTheyMeanToPsql() {
        Map<String, String> cases = Map.ofEntries(
                Map.entry("(array[:a])::text", "{7}"),
                Map.entry(":a::int + 1", "8"),
                Map.entry("((array[4,5,6])[1:2])::text || :a", "{4,5}7"),
                Map.entry("((array[4,5,6])[:a - 5:3])::text", "{5,6}"),
                Map.entry("':x;$1' || :a", ":x;$17"),
                Map.entry("E'\\':x' || :a", "':x7"),
                Map.entry("$t$ :x; $t$ || :a", " :x; 7"),
                Map.entry("\"a:b\" + :a from (select 1 as \"a:b\") s", "8"),
                Map.entry("/* :x /* ; :y */ ' $2 */ :a -- :z; '", "7"));

        cases.forEach((expression, expected) -> assertThat(
                        text(db.sql("select " + expression).bind("a", 7)))
                .as(expression)
                .isEqualTo(expected));
        assertThat(text(db.sql("select '{\"k\":1}'::jsonb ? :k").bind("k", "k")))
                .isEqualTo("true");
    }

    @Test
    void aSliceWithNoLowerBoundNeedsASpace() {
        String from = "::text from (select array[4,5,6] as arr, 2 as hi) s";

        assertThat(text(db.sql("select (arr[: hi])" + from))).isEqualTo("{4,5}");
        assertThat(failureOf(db.sql("select (arr[:hi])" + from).update())).hasMessageContaining(":hi");
    }

    @Test
    void numberedParametersWork() {
        assertThat(text(db.sql("select $2 || $1 || $2").bind("$1", "a").bind("$2", "b")))
                .isEqualTo("bab");
    }

    @Test
    void valuesAreNeverSql() {
        String value = "'); drop table t; -- :a $1 \\";

        assertThat(text(db.sql("select :a").bind("a", value))).isEqualTo(value);
    }

    @Test
    void missingAndUnusedNamesFailBeforeAConnectionIsTaken() {
        Query query = db.sql("insert into t values (:id)");

        assertThat(failureOf(query.bind("Id", 424_242).update()))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining(":id")
                .hasMessageNotContaining("424242");
        assertThat(failureOf(query.bind("id", 1).bind("extra", 2).update())).hasMessageContaining("extra");
        assertThat(pg.pool().getMetrics().orElseThrow().allocatedSize()).isZero();
    }

    @Test
    void aValueThatCannotBeBoundIsNamedByTypeAndKeepsTheCommitFromBeingSent() {
        record Money(long cents, String currency) {}

        Query bad = db.sql("insert into t values (:id)").bind("id", new Money(424_242, "EUR"));
        Mono<Void> work = db.sql("insert into t values (1)").defer().then(bad.defer());

        assertThat(failureOf(REQUIRED.run(work)))
                .hasMessageContaining("Money")
                .hasMessageContaining("Database.writing")
                .hasMessageNotContaining("424242");
        assertThat(failureOf(db.batch(db.sql("insert into t values (1)"), bad).execute()))
                .hasMessageContaining("Money");
        assertThat(ids()).isEmpty();
    }

    @Test
    void inAndNotInAreRightForAnySize() {
        pg.execute("insert into t select generate_series(1, 100)");
        for (int size : new int[] {0, 1, 3, 70_000}) {
            List<Integer> wanted = IntStream.rangeClosed(1, size).boxed().toList();
            int found = Math.min(size, 100);

            assertThat(text(db.sql("select count(*) from t where id in (:ids)").bind("ids", wanted)))
                    .isEqualTo("" + found);
            assertThat(text(db.sql("select count(*) from t where id not in (:ids)")
                            .bind("ids", wanted)))
                    .isEqualTo("" + (100 - found));
        }
    }

    @Test
    void inTakesArraysTextEnumsAndRows() {
        pg.execute("create type mood as enum ('SAD', 'HAPPY')");

        assertThat(List.of(
                        db.sql("select 2 in (:v)").bind("v", new int[] {1, 2}),
                        db.sql("select '\\x5c22'::bytea in (:v)")
                                .bind("v", List.of(new byte[] {0x5c, 0x22}, new byte[0])),
                        db.sql("select '\\x01'::bytea in (:v)").bind("v", List.of(ByteBuffer.wrap(new byte[] {1}))),
                        db.sql("select 2 = any(:v)").bind("v", new long[] {1, 2}),
                        db.sql("select 'a,\"b' in (:v)").bind("v", Set.of("a,\"b", "NULL")),
                        db.sql("select 'SAD'::mood in (:v)").bind("v", List.of(Mood.SAD)),
                        db.sql("select 'SAD'::mood = any(:v)").bind("v", new Mood[] {Mood.SAD}),
                        db.sql("select (1, 'a') in (:v)").bind("v", List.of(List.of(2, "b"), List.of(1, "a"))),
                        db.sql("select (1, 'a'::text) not in (:v)").bind("v", List.of()),
                        db.sql("select (1 not in (:v)) is null").bind("v", Arrays.asList(2, null))))
                .allSatisfy(query -> assertThat(text(query)).isEqualTo("true"));
    }

    @Test
    void aNullNeedsNoTypeWhereTheServerCanInferOne() {
        pg.execute("create table n (a int, b jsonb, c timestamptz, d uuid[])");

        await(db.sql("insert into n values (:a, :b, :c, :d)")
                .bind("a", null)
                .bind("b", null)
                .bind("c", Optional.empty())
                .bind("d", null)
                .update());

        assertThat(pg.queryLong("select count(*) from n where n is null")).isEqualTo(1);
        assertThat(text(db.sql("select count(*) from n where :a is null or a = :a")
                        .bind("a", null)))
                .isEqualTo("1");
        assertThat(text(db.sql("select pg_typeof(:a)::text").bindNull("a", UUID.class)))
                .isEqualTo("uuid");
    }

    @Test
    void aRecordFillsSnakeCaseNames() {
        Customer customer = new Customer(1, "Ada", null);

        assertThat(await(db.sql("select :id as id, :full_name as full_name, :credit as credit")
                        .bind(customer)
                        .mapTo(Customer.class)
                        .one()))
                .isEqualTo(customer);
    }

    @Test
    void stringsAndEnumsFitJsonEnumAndTextColumns() {
        pg.execute("create type mood as enum ('SAD', 'HAPPY')", "create table m (mood mood, doc jsonb, note text)");

        await(db.sql("insert into m (doc) values (:v)").bind("v", "{}").update());
        await(db.sql("insert into m (mood) values (:v)").bind("v", "SAD").update());
        await(db.sql("insert into m values (:mood, :doc::jsonb, :note)")
                .bind(Map.of("mood", Mood.HAPPY, "doc", "{}", "note", Mood.SAD))
                .update());

        assertThat(pg.queryList("select m::text from m", String.class))
                .containsExactly("(,{},)", "(SAD,,)", "(HAPPY,{},SAD)");
    }

    @Test
    void convertersApplyToValuesListsAndColumns() {
        Database converting = db.writing(Money.class, Money::cents).reading(Long.class, Money.class, Money::new);

        assertThat(await(converting
                        .sql("select :price * 2 where 5 in (:prices)")
                        .bind("price", new Money(21))
                        .bind("prices", List.of(new Money(5)))
                        .mapTo(Money.class)
                        .one()))
                .isEqualTo(new Money(42));
    }

    @Test
    void blobsAndClobsMayArriveInPiecesBetweenOtherStatements() {
        pg.execute("create table lobs (b bytea, c text)");
        Flux<ByteBuffer> bytes = Flux.range(1, 3)
                .map(i -> ByteBuffer.wrap(new byte[] {i.byteValue()}))
                .publishOn(Schedulers.parallel());
        Query lobs = db.sql("insert into lobs values (:b, :c)")
                .bind("b", Blob.from(bytes))
                .bind("c", Clob.from(Flux.just("a", "b").publishOn(Schedulers.parallel())));

        await(REQUIRED.run(insert(1).then(lobs.update()).then(insert(2))));

        Blob blob = await(db.sql("select b from lobs").mapTo(Blob.class).one());
        Clob clob = await(db.sql("select c from lobs").mapTo(Clob.class).one());
        assertThat(await(Flux.from(blob.stream()).single())).isEqualTo(ByteBuffer.wrap(new byte[] {1, 2, 3}));
        assertThat(await(Flux.from(clob.stream()).single())).hasToString("ab");
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aBoundByteBufferSurvivesASecondSubscription() {
        Query query = db.sql("select encode(:b, 'hex')").bind("b", ByteBuffer.wrap(new byte[] {1, 2}));

        assertThat(List.of(text(query), text(query))).containsExactly("0102", "0102");
    }

    @Test
    void aStatementTakesUpTo65535Parameters() {
        String markers = IntStream.range(0, 65_535).mapToObj(i -> ":p" + i).collect(Collectors.joining(","));
        Map<String, Integer> values =
                IntStream.range(0, 65_535).boxed().collect(Collectors.toMap(i -> "p" + i, i -> i));

        assertThat(text(db.sql("select sum(v) from unnest(array[" + markers + "]) v")
                        .bind(values)))
                .isEqualTo("" + 65_534L * 65_535 / 2);
    }
}
