package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import dev.enlist.sql.Query;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** A bound String, enum, null or collection does what the same quoted literal does. */
class InferredTypesTest extends WithTypedColumns {

    private static final List<List<String>> PAIRS = IntStream.range(0, 60)
            .mapToObj(i -> List.of(i < 59 ? "none" : "ANN@x.org", "ab"))
            .toList();

    record Filter(String t, Duration age) {}

    /** The statement with parameters, the same with literals, and names and values in turn. */
    private static Arguments like(String sql, String literal, Object... bound) {
        return argumentSet(sql + " " + Arrays.deepToString(bound), sql, literal, bound);
    }

    static Stream<Arguments> statements() {
        return Stream.of(
                like(
                        "update p set doc = :d, key = :k, ip = :i, status = :s, body = :b",
                        "update p set doc = '{}', key = '" + KEY + "', ip = '::1', status = 'DONE', body = 'b'",
                        "d",
                        "{}",
                        "k",
                        KEY,
                        "i",
                        "::1",
                        "s",
                        "DONE",
                        "b",
                        "b"),
                like(
                        "delete from p where doc @> :d and key = :k and ip = :i and status = :s",
                        "delete from p where id = 1",
                        "d",
                        "{\"a\": 1}",
                        "k",
                        KEY,
                        "i",
                        "10.0.0.1",
                        "s",
                        "NEW"),
                like("delete from p where email = :e", "delete from p where email = 'ann@X.ORG'", "e", "ann@X.ORG"),
                like("delete from p where alias = :e", "delete from p where alias = 'ANN'", "e", "ANN"),
                like(
                        "delete from p where email not in (:e)",
                        "delete from p where email not in ('ann@X.ORG')",
                        "e",
                        List.of("ann@X.ORG")),
                like(
                        "delete from p where body = :e or email = :e",
                        "delete from p where body = 'ann@X.org' or email = 'ann@X.org'",
                        "e",
                        "ann@X.org"),
                like(
                        "delete from p where code in (:c)",
                        "delete from p where code in ('ab   ', 'z')",
                        "c",
                        List.of("ab   ", "z")),
                like(
                        "delete from p where code in (:a, 'z') or status in (:s, 'DONE')",
                        "delete from p",
                        "a",
                        "ab  ",
                        "s",
                        "DONE"),
                like(
                        "delete from p where key in (:k) and status in (:s)",
                        "delete from p where id = 1",
                        "k",
                        List.of(KEY),
                        "s",
                        List.of("NEW")),
                like(
                        "delete from p where sizes && :s and tags @> :t",
                        "delete from p where sizes && '{2,9}' and tags @> '{x}'",
                        "s",
                        List.of(2L, 9L),
                        "t",
                        List.of("x")),
                like("delete from p where array[:t] <@ tags", "delete from p where array['x'] <@ tags", "t", "x"),
                like("delete from p where :t is null or body like concat('%', :t, '%')", "delete from p", "t", null),
                like(
                        "update p set status = :s, done = (:s = 'DONE')",
                        "update p set status = 'DONE', done = true",
                        "s",
                        Status.DONE),
                like(
                        "update p set status = :s, done = (:s = 'DONE')",
                        "update p set status = 'NEW', done = false",
                        "s",
                        "NEW"),
                like(
                        "update p set key = :k, body = :k",
                        "update p set key = '" + KEY + "', body = upper('" + KEY + "')",
                        "k",
                        KEY.toUpperCase(Locale.ROOT)),
                like(
                        "update p set doc = jsonb_build_object('s', :s, 'n', :n)",
                        "update p set doc = jsonb_build_object('s', 'NEW', 'n', null)",
                        "s",
                        Status.NEW,
                        "n",
                        null),
                like(
                        "update p set doc = to_jsonb(:b), key = :k, at = lower(tstzrange(:f, :t))",
                        "update p set doc = '\"b\"', key = '" + KEY + "', at = '2021-01-01Z'",
                        "b",
                        "b",
                        "k",
                        KEY,
                        "f",
                        "2021-01-01Z",
                        "t",
                        "2022-01-01Z"),
                like(
                        "update p set doc = to_jsonb(:b) where email = :e",
                        "update p set doc = null where id = 1",
                        "b",
                        null,
                        "e",
                        "ANN@x.org"),
                like("delete from p where id not in (select unnest(:ids))", "delete from p", "ids", new long[0]),
                like("delete from p where key not in (select unnest(:keys))", "delete from p", "keys", List.of()),
                like("delete from p where cardinality(:ids) = 0 or id in (:ids)", "delete from p", "ids", List.of()),
                like(
                        "insert into p (id, key, body, at) select * from unnest(:a, :b, :c, :d)",
                        "select",
                        "a",
                        List.of(),
                        "b",
                        List.of(),
                        "c",
                        List.of(),
                        "d",
                        List.of()),
                like(
                        "update p set low = :s, lows = :all where low in (:any)",
                        "update p set low = 'on_hold', lows = '{done,NULL}' where low = 'new'",
                        "s",
                        Status.ON_HOLD,
                        "all",
                        Arrays.asList(Status.DONE, null),
                        "any",
                        List.of(Status.NEW)),
                like(
                        "update p set day = :d, key = :k",
                        "update p set day = 'MONDAY', key = '" + KEY + "'",
                        "d",
                        DayOfWeek.MONDAY,
                        "k",
                        KEY),
                like(
                        "delete from p where (email, code) in (:pairs) and id in (select unnest(:ids))",
                        "delete from p where id = 1",
                        "pairs",
                        PAIRS,
                        "ids",
                        List.of(1)),
                like(
                        "update p set key = :k where tstzrange(:a, :b) @> at and id not in (select unnest(:ids))",
                        "update p set key = null where tstzrange(null, null) @> at",
                        "k",
                        null,
                        "a",
                        null,
                        "b",
                        null,
                        "ids",
                        List.of()),
                like(
                        "update p set ip = :i where tstzrange(:a, :b) @> at and ip not in (select unnest(:ips))",
                        "update p set ip = '::1' where tstzrange(null, null) @> at",
                        "i",
                        "::1",
                        "a",
                        null,
                        "b",
                        null,
                        "ips",
                        List.of()),
                like(
                        "delete from p where tags && :c and array[at] && :t",
                        "delete from p where false",
                        "c",
                        List.of('x'),
                        "t",
                        List.of(LocalDateTime.of(1999, 1, 1, 0, 0))),
                like("update p set doc = :d", "update p set doc = '[]'", "d", List.of()),
                like(
                        "update p set doc = :d",
                        "update p set doc = jsonb_build_array(E'a\"\\\\\\n', null)",
                        "d",
                        Arrays.asList("a\"\\\n", null)),
                like(
                        "update p set doc = jsonb_build_object('s', cast(:s as jsonb)) || :n",
                        "update p set doc = '[{\"s\": [\"NEW\"]}, 1, 2]'",
                        "s",
                        List.of(Status.NEW),
                        "n",
                        List.of(1, 2)),
                like("update p set body = doc || :t", "update p set body = doc || '1'", "t", "1"),
                // These worked before parameters were inferred, and would mean something else as literals.
                like("update p set tags = tags || :t", "update p set tags = array_append(tags, '{z}')", "t", "{z}"),
                like(
                        "update p set tags = tags || :t, key = :k",
                        "update p set tags = array_append(tags, 'z'), key = '" + KEY + "'",
                        "t",
                        "z",
                        "k",
                        KEY),
                like("update p set tags = tags || :t", "select", "t", null),
                like(
                        "update p set tags = tags || :t, at = :n where (email, code) in (:pairs)",
                        "update p set tags = '{x,z}', at = null where id = 1",
                        "t",
                        "z",
                        "n",
                        null,
                        "pairs",
                        PAIRS),
                like("delete from p where status <> :s and :s > 'NEW'", "delete from p where id = 1", "s", Status.DONE),
                like(
                        "update p set body = (select body || :t from p where id = 1 group by body || :t), key = :k",
                        "update p set body = 'hello!', key = '" + KEY + "'",
                        "t",
                        "!",
                        "k",
                        KEY));
    }

    private List<String> rows() {
        return pg.queryList("select p::text from p order by id", String.class);
    }

    @ParameterizedTest
    @MethodSource("statements")
    void doesWhatTheLiteralDoes(String sql, String literal, Object[] bound) {
        Query query = db.sql(sql);
        for (int i = 0; i < bound.length; i += 2) {
            query = query.bind((String) bound[i], bound[i + 1]);
        }
        pg.execute("create table before as table p", literal);
        List<String> expected = rows();

        // The first asks in the middle of a transaction, and the second knows.
        for (Mono<Long> run : List.of(REQUIRED.run(insert(1).then(query.update())), query.update())) {
            pg.execute("truncate p; insert into p table before");
            await(run);
            assertThat(rows()).isEqualTo(expected);
        }
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aRecordsNullsWorkWhereItsValuesDo() {
        Query found = db.sql(
                "select count(*) from p where (:t is null or body like concat('%', :t, '%')) and coalesce(at < now() - :age, true)");

        assertThat(Stream.of(
                                new Filter("ell", Duration.ofDays(1)),
                                new Filter(null, null),
                                new Filter("ell", null),
                                new Filter(null, Duration.ofDays(99_999)))
                        .map(filter ->
                                await(found.bind(filter).mapTo(Integer.class).one())))
                .containsExactly(1, 2, 1, 1);
    }

    @Test
    void aListUsesTheIndexOfItsColumn() {
        pg.execute("create index by_code on p (code)", "create index by_email on p (email)");

        for (String column : List.of("code", "email")) {
            Mono<List<String>> plan = db.sql("explain select id from p where " + column + " in (:all)")
                    .bind("all", List.of("a", "b"))
                    .mapTo(String.class)
                    .list();
            assertThat(await(REQUIRED.setting("enable_seqscan", "off").run(plan)))
                    .anyMatch(line -> line.contains("by_" + column));
        }
    }

    @Test
    void noQuestionRunsAheadOfItsBatch() {
        Query batch = db.sql("set transaction isolation level serializable; update p set key = :k")
                .bind("k", KEY);

        assertThat(await(REQUIRED.run(
                        db.sql("set local work_mem = '5MB'").update().then(batch.update()))))
                .isEqualTo(2);
    }

    @Test
    void manyCallersCanAskAtOnce() {
        Flux<Long> counts = Flux.range(1, 200)
                .flatMap(
                        n -> db.sql("select from p where key = :k and id <> -" + n)
                                .bind("k", KEY)
                                .update(),
                        12);

        assertThat(await(counts.collectList())).hasSize(200).containsOnly(1L);
    }

    @Test
    void aFaultyStatementFailsWithItsOwnErrorAndWorksOnceItsTableIsThere() {
        Mono<Long> insert =
                db.sql("insert into later values (:k)").bind("k", KEY).update();

        assertThat(sqlState(failureOf(REQUIRED.run(insert(1).then(insert))))).isEqualTo("42P01");
        pg.execute("create table later (key uuid)");
        assertThat(await(insert)).isOne();
        assertThat(sqlState(failureOf(db.sql("insert into later values (:k)")
                        .bind("k", "no key")
                        .update())))
                .isEqualTo("22P02");
    }

    @Test
    void aTableThatItsBatchOrFlightCreatesIsAskedAboutInTime() {
        await(db.sql("create table made (key uuid); insert into made values (:k)")
                .bind("k", KEY)
                .update());
        await(REQUIRED.run(db.sql("create table other (key uuid)")
                .defer()
                .then(db.sql("insert into other values (:k)").bind("k", KEY).update())));

        assertThat(pg.queryLong("select count(*) from made natural join other")).isOne();
    }

    @Test
    void manyRowsAndManyTextsAreTyped() {
        record Row(int id, String key, Status low) {}
        await(db.sql("insert into p (id, key, low) values (:id, :key, :low)")
                .updateEach(Flux.range(10, 300)
                        .map(id -> new Row(id, id % 2 == 0 ? KEY : null, id % 3 == 0 ? null : Status.DONE))));
        await(db.batch(IntStream.range(10, 310)
                        .mapToObj(id ->
                                db.sql("update p set ip = :ip where id = " + id).bind("ip", "::1"))
                        .toList())
                .execute());
        Query wide = db.sql(IntStream.range(0, 200)
                .mapToObj(i -> "(" + (1_000 + i) + ", :k" + i + ")")
                .collect(Collectors.joining(", ", "insert into p (id, key) values ", "")));
        for (int i = 0; i < 200; i++) {
            wide = wide.bind("k" + i, KEY);
        }
        await(wide.update());

        assertThat(pg.queryList(
                        "select concat_ws(' ', count(key), count(low), count(ip)) from p where id > 2", String.class))
                .containsExactly("350 200 300");
    }

    @Test
    void aLockTimeoutWhileAskingIsTheStatementsFailure() {
        Mono<Long> blocked = REQUIRED.lockTimeout(Duration.ofMillis(50))
                .run(db.sql("update p set key = :k").bind("k", KEY).update());
        Mono<Throwable> failure = blocked.then(Mono.<Throwable>empty())
                .onErrorResume(Mono::just)
                .contextWrite(context -> Context.empty());

        assertThat(sqlState(await(REQUIRED.run(db.sql("lock p").update().then(failure)))))
                .isEqualTo("55P03");
    }

    @Test
    void anOldDayIsCopiedAsItIsBound() {
        record Day(java.sql.Date day) {}
        pg.execute("create table d (day date)");

        await(db.copyInto("d", Flux.just("1500-06-01", "0001-01-01").map(day -> new Day(java.sql.Date.valueOf(day)))));

        assertThat(pg.queryList("select day::text from d", String.class)).containsExactly("1500-06-01", "0001-01-01");
    }

    @Test
    void lowerCaseLabelsAreCopied() {
        record Copied(int id, Status low, List<Status> lows) {}

        await(db.copyInto("p", Flux.just(new Copied(3, Status.ON_HOLD, List.of(Status.DONE)))));
        await(REQUIRED.run(db.copyInto("p", Flux.just(new Copied(4, Status.NEW, List.of())))));

        assertThat(pg.queryList("select low || lows::text from p where id > 2 order by id", String.class))
                .containsExactly("on_hold{done}", "new{}");
    }
}
