package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.BatchResults;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.SqlFailure;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class EngineStatementsTest extends OnMariaDbAndH2 {

    private record Id(int id) {}

    private record Named(String name) {}

    private record Sample(
            long orderId,
            String note,
            BigDecimal total,
            boolean paid,
            LocalDate due,
            LocalTime opens,
            LocalDateTime placedAt,
            DayOfWeek weekday,
            UUID token,
            Integer missing) {}

    @Test
    void quotesAndCommentsHideMarkersAndSemicolons() {
        String sql = """
                select concat(':a;?', :a, 'it''s; $1', /* :b; ? */ :a) as `x:y` -- :c; ?
                """;

        assertThat(await(db.sql(sql).bind("a", "';\\").mapTo(String.class).one()))
                .isEqualTo(":a;?';\\it's; $1';\\");
    }

    @Test
    void eachEngineHasItsOwnQuotingToo() {
        String sql = engine == Engine.H2
                ? "select concat($$:b';$$, '\\;', N';', U&'\\0041;', :a) \"c;d\" // :c; ?"
                : "select concat(\":b';\", '\\\\;', ';', 'A;', :a, left('\\':d', 0)) # :c; ?";

        assertThat(await(db.sql(sql).bind("a", "!").mapTo(String.class).one())).isEqualTo(":b';\\;;A;!");
    }

    @Test
    void listsOfAnyLengthFitIn() {
        await(db.copyInto("t", Flux.range(1, 5).map(Id::new)));
        Query in = db.sql("select id from t where id in (:ids) order by id");
        Query notIn = db.sql("select id from t where id not in (:ids) order by id");

        assertThat(await(in.bind("ids", List.of(2, 4, 9)).mapTo(Integer.class).list()))
                .containsExactly(2, 4);
        assertThat(await(in.bind("ids", List.of()).mapTo(Integer.class).list())).isEmpty();
        assertThat(await(notIn.bind("ids", List.of(2, 4)).mapTo(Integer.class).list()))
                .containsExactly(1, 3, 5);
        assertThat(await(notIn.bind("ids", List.of()).mapTo(Integer.class).list()))
                .hasSize(5);
    }

    @Test
    void aRecordComesBackAsItWent() {
        execute("create table s (order_id bigint, note text, total decimal(9, 2), paid boolean, due date, opens time,"
                + " placed_at timestamp(6), weekday varchar(9), token uuid, missing int)");
        LocalDateTime now = LocalDateTime.of(2024, 2, 29, 23, 59, 58, 123_456_000);
        Sample sample = new Sample(
                1L << 40,
                "é\uD83D\uDE00'\\",
                new BigDecimal("12.30"),
                true,
                now.toLocalDate(),
                LocalTime.of(9, 30),
                now,
                DayOfWeek.MONDAY,
                new UUID(0x123e4567e89b42d3L, 0xa456426614174000L),
                null);
        Rows<Sample> all = db.sql("select * from s").mapTo(Sample.class);

        await(db.sql("insert into s values (:orderId, :note, :total, :paid, :due, :opens, :placedAt, :weekday, :token,"
                        + " :missing)")
                .bind(sample)
                .update());
        await(db.copyInto("s", Flux.just(sample)));

        assertThat(await(all.list())).containsExactly(sample, sample);
        assertThat(await(all.stream().collectList())).containsExactly(sample, sample);
        assertThat(await(db.sql("select * from s")
                        .results()
                        .concatMap(it -> it.rows(Sample.class))
                        .collectList()))
                .containsExactly(sample, sample);
    }

    @Test
    void aBatchGivesEachResultAndIsAllOrNothing() {
        Query two = db.sql("insert into t values (1), (2)");
        Rows<Integer> read = db.sql("select id from t order by id").mapTo(Integer.class);

        BatchResults results = await(db.batch(two, read, inserting(3)).execute());
        Throwable failure = failureOf(db.batch(inserting(4), inserting(1)).execute());

        assertThat(results.rowsUpdated(two)).isEqualTo(2);
        assertThat(results.get(read)).containsExactly(1, 2);
        assertThat(results.totalRowsUpdated()).isEqualTo(3);
        assertThat(kindOf(failure)).isEqualTo(SqlFailure.Kind.UNIQUE_VIOLATION);
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void aTextOfSeveralStatementsGivesEachResult() {
        Flux<Long> results = db.sql(
                        "insert into t values (:a), (:a + 1); select id from t where id > :a; delete from t")
                .bind("a", 7)
                .results()
                .concatMap(result -> result.index() == 1 ? result.rows(Long.class) : result.rowsUpdated());

        assertThat(await(results.collectList())).containsExactly(2L, 8L, 2L);
    }

    @Test
    void aWritePerRowInsideAStreamCompletes() {
        Flux<Integer> rows = db.sql(engine.numbers(1_500)).mapTo(Integer.class).stream();

        await(REQUIRED.run(rows.concatMap(this::insert).then()));
        await(REQUIRED.run(rows.flatMap(id -> insert(-id)).then()));

        assertThat(ids()).hasSize(3_000);
    }

    @Test
    void anAbandonedStreamFreesItsConnection() {
        Flux<Integer> rows = db.sql(engine.numbers(20_000)).mapTo(Integer.class).stream();

        assertThat(await(rows.take(3).collectList())).containsExactly(1, 2, 3);
        await(REQUIRED.run(rows.next().flatMap(this::insert)));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void deferredWritesAreReadCommittedAndReported() {
        Mono<String> count = inserting(1).defer().then(text("select count(*) from t"));

        assertThat(await(REQUIRED.run(count.delayUntil(n -> inserting(2).defer()))))
                .isEqualTo("1");
        assertThat(kindOf(failureOf(
                        REQUIRED.run(inserting(3).defer().then(inserting(1).defer())))))
                .isEqualTo(SqlFailure.Kind.UNIQUE_VIOLATION);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void updateEachGivesGeneratedKeysInOrder() {
        execute("create table k (id bigint auto_increment primary key, name varchar(9))");
        Flux<Named> names = Flux.just("a", "b", "c").map(Named::new);

        Flux<Long> keys = db.sql("insert into k (name) values (:name)").updateEach(names, Long.class, "id");

        assertThat(await(keys.collectList())).containsExactly(1L, 2L, 3L);
    }

    @Test
    void bulkWritesAreAllOrNothing() {
        Flux<Id> rows = Flux.range(1, 1_200).map(Id::new);
        Flux<Id> spoiled = rows.concatWithValues(new Id(1));
        Query each = db.sql("insert into t values (:id)");

        assertThat(kindOf(failureOf(db.copyInto("t", spoiled)))).isEqualTo(SqlFailure.Kind.UNIQUE_VIOLATION);
        assertThat(kindOf(failureOf(each.updateEach(spoiled)))).isEqualTo(SqlFailure.Kind.UNIQUE_VIOLATION);
        assertThat(ids()).isEmpty();

        assertThat(await(db.copyInto("t", rows))).isEqualTo(1_200);
        assertThat(await(each.updateEach(Flux.just(new Id(-1), new Id(-2))))).isEqualTo(2);
        assertThat(ids()).hasSize(1_202);
    }

    @Test
    void aScriptWithoutDdlIsAllOrNothing() {
        String script = "insert into t values (1); -- :a;\ninsert into t values (length(';?'));\n";

        assertThat(failureOf(db.script(script + "insert into t values (1);").run()))
                .hasMessageNotContaining("committed");
        assertThat(ids()).isEmpty();

        assertThat(await(db.script(script).run()).rowsUpdated()).isEqualTo(2);
        assertThat(ids()).containsExactly(1, 2);
    }
}
