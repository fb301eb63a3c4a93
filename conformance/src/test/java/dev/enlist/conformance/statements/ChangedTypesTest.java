package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Another program, which {@code pg.execute} stands for, changes the type of a column that warm statements use. */
class ChangedTypesTest extends WithTypedColumns {

    private static final int CONNECTIONS = 3;

    private Database pooled(String type) {
        pg.execute("create table c (v " + type + ")");
        return path.database(pg.pool(CONNECTIONS));
    }

    private void alterTo(String type) {
        pg.execute("alter table c alter v type " + type + " using v::text::" + type);
    }

    /** Each connection runs it often enough to have it prepared. */
    private static void warm(Mono<?> work) {
        await(Flux.range(0, CONNECTIONS)
                .flatMap(each -> REQUIRED.run(work.repeat(3).then(Mono.delay(Duration.ofMillis(30)))))
                .then());
    }

    private static long countPrepared(Database single, String start) {
        return await(single.sql("select count(*) from pg_prepared_statements where starts_with(statement, :start)")
                .bind("start", start)
                .mapTo(Long.class)
                .one());
    }

    private static long failuresAmongTen(Mono<?> work) {
        return await(Flux.range(0, 10)
                .concatMap(each -> work.thenReturn(false).onErrorReturn(true))
                .filter(failed -> failed)
                .count());
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " ~ ", textBlock = """
            date ~ timestamp ~ 2020-01-01 12:34 ~ 2020-01-01 12:34:00
            int ~ text ~ 00123 ~ 00123
            real ~ numeric ~ 0.123456789012 ~ 0.123456789012
            jsonb ~ json ~ {"b":1,"a":1} ~ {"b":1,"a":1}
            uuid ~ text ~ A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11 ~ A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11
            char(5) ~ text ~ 'ab  ' ~ 'ab  '
            timestamp ~ timestamptz ~ 2020-01-01 12:00+05 ~ 2020-01-01 07:00:00Z
            """)
    void nothingIsLostAtOnceAfterTheChange(String before, String after, String bound, String stored) {
        record Row(String v) {}
        Database database = pooled(before);
        Query insert = database.sql("insert into c values (:v)");
        Mono<Long> all = insert.bind("v", bound)
                .update()
                .then(insert.updateEach(Flux.just(new Row(bound)).repeat(2)))
                .then(database.sql("insert into c select :v").bind("v", bound).update());
        warm(all);

        pg.execute("truncate c");
        alterTo(after);
        await(all.repeat(1).then());

        assertThat(pg.queryLong("select count(*) from c where v::text = '" + stored + "'::" + after + "::text"))
                .isEqualTo(10);
    }

    @Test
    void aNullDoesNotConvertWhatIsStoredToTheOldType() {
        Mono<Long> keep = pooled("real")
                .sql("update c set v = coalesce(:v, v)")
                .bind("v", null)
                .update();
        warm(keep);

        alterTo("numeric");
        pg.execute("insert into c values (0.123456789012)");
        await(keep);

        assertThat(pg.queryList("select v::text from c", String.class)).containsExactly("0.123456789012");
    }

    @Test
    void noElementOfAListIsLostEither() {
        Mono<Long> insert = pooled("date[]")
                .sql("insert into c values (:v)")
                .bind("v", List.of("2020-01-01 12:34"))
                .update();
        warm(insert);

        pg.execute("truncate c");
        alterTo("timestamp[]");
        await(insert);

        assertThat(pg.queryList("select v[1]::text from c", String.class)).containsExactly("2020-01-01 12:34:00");
    }

    @Test
    @NeedsOwnSession("it reads the session's prepared statements")
    void aWriteThatCastsItsValuesStaysPreparedAndLosesNothing() {
        pg.execute("create table c (v date[], j jsonb)");
        Database single = path.database(pg.pool(1)).json(Jackson.CODEC);
        Mono<Long> insert = single.sql("insert into c values (:v::timestamp[], cast(:j as json))")
                .bind("v", List.of("2020-01-01 12:34"))
                .bindJson("j", Map.of("a", 1))
                .update();
        await(insert.repeat(9).then());
        assertThat(countPrepared(single, "insert into c")).isOne();

        pg.execute("truncate c", "alter table c alter v type timestamp[], alter j type text");
        await(insert);

        assertThat(pg.queryList("select v[1] || ' ' || j from c", String.class))
                .containsExactly("2020-01-01 12:34:00 {\"a\":1}");
    }

    @Test
    @NeedsOwnSession("it reads the session's prepared statements")
    void aWriteWithListsOfEnumsStaysPrepared() {
        Database single = path.database(pg.pool(1));
        Mono<Long> update = single.sql("update p set lows = :next where status in (:any)")
                .bind("next", List.of(Status.DONE, Status.ON_HOLD))
                .bind("any", List.of(Status.NEW))
                .update();

        assertThat(await(update.repeat(9).collectList())).containsOnly(1L);
        assertThat(countPrepared(single, "update p")).isOne();

        pg.execute("update p set lows = null", "alter table p alter lows type text[]");
        await(update);

        assertThat(pg.queryList("select lower(lows::text) from p where id = 1", String.class))
                .containsExactly("{done,on_hold}");
    }

    @Test
    void aCastAtOneUseDoesNotVouchForAnother() {
        pg.execute("create table c (v date[], w date[])");
        Mono<Long> insert = path.database(pg.pool(CONNECTIONS))
                .sql("insert into c values (:v::date[], :v)")
                .bind("v", List.of("2020-01-01 12:34"))
                .update();
        warm(insert);

        pg.execute("truncate c", "alter table c alter w type timestamp[]");
        await(insert);

        assertThat(pg.queryList("select v[1] || ' ' || w[1] from c", String.class))
                .containsExactly("2020-01-01 2020-01-01 12:34:00");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "insert into c values (:v::unknown)",
                "insert into c values (cast(:v as anyelement))",
                "insert into c values (:v::pg_catalog.unknown)",
                "insert into c (w, v) (select 1 as cast, :v as jsonb)"
            })
    void whatOnlyLooksLikeACastLosesNothing(String sql) {
        Mono<Long> insert = pooled("jsonb, w int")
                .json(Jackson.CODEC)
                .sql(sql)
                .bindJson("v", Map.of("a", 1))
                .update();
        warm(insert);

        pg.execute("truncate c");
        alterTo("text");
        await(insert);

        assertThat(pg.queryList("select v from c", String.class)).containsExactly("{\"a\":1}");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "%s::anyelement",
                "cast(%s as anycompatible)",
                "%s::pg_catalog.\"anyelement\"",
                "%s::anyelement::text",
                "%s::text",
                "%s::pg_catalog.\"varchar\""
            })
    void aCastThatGivesNoTypeLeavesAStringAsItsLiteral(String cast) {
        Database database = pooled("citext");
        pg.execute("insert into c values ('ann')");
        String sql = "select count(*) from c where v = " + cast;

        assertThat(await(database.sql(sql.formatted(":v"))
                        .bind("v", "ANN")
                        .mapTo(Long.class)
                        .one()
                        .repeat(9)
                        .collectList()))
                .containsOnly(pg.queryLong(sql.formatted("'ANN'")));
    }

    @Test
    void aCastToADomainFollowsTheNameToAnotherDomain() {
        pg.execute("create domain moments as date[]");
        Mono<Long> insert = pooled("timestamp[]")
                .sql("insert into c values (:v::moments)")
                .bind("v", List.of("2020-01-01 12:34"))
                .update();
        warm(insert);

        pg.execute("truncate c", "alter domain moments rename to days", "create domain moments as timestamp[]");
        await(insert);

        assertThat(pg.queryList("select v[1]::text from c", String.class)).containsExactly("2020-01-01 12:34:00");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " ~ ", textBlock = """
            text ~ citext ~ v = :v ~ ANN ~ 1
            citext ~ text ~ v = :v ~ ANN ~ 0
            text ~ char(5) ~ v in (:v, 'z') ~ 'ann  ' ~ 1
            text ~ citext ~ v = coalesce(:v, v) ~ ANN ~ 1
            """)
    void aComparisonIsRightWithinASecond(String before, String after, String condition, String bound, long rows)
            throws InterruptedException {
        Mono<Long> found = pooled(before)
                .sql("select from c where " + condition)
                .bind("v", bound)
                .update();
        pg.execute("insert into c values ('ann')");
        warm(found);
        assertThat(await(found)).isEqualTo(1 - rows);

        alterTo(after);
        Thread.sleep(1_000);

        assertThat(await(found.repeat(9).collectList())).containsOnly(rows);
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " ~ ", textBlock = """
            text ~ uuid ~ select 1 from c where v = :v ~ a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 ~ a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11
            text ~ uuid ~ insert into c values (:v) ~ a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 ~ a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11
            int ~ bigint ~ select v from c where v = :v ~ 1 ~ 5000000000
            int ~ bigint ~ insert into c values (:v) returning v ~ 1 ~ 5000000000
            int ~ bigint ~ select v from c where v::text = :v ~ 1 ~ 1
            state ~ text ~ select 1 from c where v = :v ~ NEW ~ other
            """)
    @NeedsOwnSession("a pooler's sessions keep statements of their own")
    void aStatementFailsOnceAtMostInAll(String before, String after, String sql, String old, String bound) {
        Database database = pooled(before);
        Function<String, Mono<Long>> statement =
                value -> database.sql(sql).bind("v", value).update();
        warm(statement.apply(old));

        alterTo(after);

        // In the middle of a transaction nothing can be sent again.
        assertThat(failuresAmongTen(
                        REQUIRED.run(database.sql("select 1").update().then(statement.apply(bound)))))
                .isLessThanOrEqualTo(1);
    }

    @Test
    @NeedsOwnSession("a pooler's sessions keep statements of their own")
    void aChangedResultFailsOneTransactionWithItsOwnError() {
        Database database = pooled("int");
        Mono<Long> read =
                database.sql("select v from c where v = :v").bind("v", 1).update();
        Mono<Long> work = REQUIRED.run(database.sql("select 1").update().then(read));
        warm(read);

        alterTo("bigint");

        assertThat(sqlState(failureOf(work))).isEqualTo("0A000");
        assertThat(failuresAmongTen(work)).isZero();
    }

    @Test
    void aListThatNoLongerMeetsAnArrayIsRefusedWithinASecond() throws InterruptedException {
        Mono<Long> delete = pooled("text[]")
                .sql("delete from c where v <> :v")
                .bind("v", List.of("a"))
                .update();
        warm(delete);

        alterTo("text");
        Thread.sleep(1_000);

        assertThat(failureOf(delete)).hasMessageContaining("in (:name)");
    }

    @Test
    void anEnumFollowsItsColumnToOtherLabels() throws InterruptedException {
        Mono<Long> insert = pooled("text")
                .sql("insert into c values (:v)")
                .bind("v", Status.NEW)
                .update();
        warm(insert);
        pg.execute("truncate c");

        alterTo("low");
        assertThat(failuresAmongTen(insert)).isLessThanOrEqualTo(1);
        alterTo("text");
        Thread.sleep(1_000);
        await(insert);

        assertThat(pg.queryList("select distinct v from c", String.class)).containsOnly("new", "NEW");
    }
}
