package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Sql;
import dev.enlist.tx.Transaction;
import io.r2dbc.spi.R2dbcException;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.retry.Retry;

class StatementNoteTest extends WithReports {

    record Customer(int id, String name) {}

    record Search(int id, Optional<String> region, List<Long> others) {}

    @BeforeEach
    void createCustomers() {
        pg.execute(
                "create table customer (id int primary key, name text, region text)",
                "insert into customer values (1, 'Ada', 'north')");
    }

    private static int line() {
        return StackWalker.getInstance()
                .walk(frames -> frames.skip(1).findFirst())
                .orElseThrow()
                .getLineNumber();
    }

    @Test
    void aMistypedColumnShowsTheTextTheHintTheParametersAndTheLine() {
        int line = line() + 1;
        Query find = db.sql("select id, nmae from customer where region = :region");
        Throwable failure = failureOf(REQUIRED.named("checkout")
                .run(find.bind("region", SECRET).mapTo(Customer.class).list()));

        assertThat(failure).isInstanceOf(R2dbcException.class).hasMessage("column \"nmae\" does not exist");
        assertThat(failure.getSuppressed()[0]).hasMessage("""
                The statement was:
                    select id, nmae from customer where region = :region
                               ^
                    Hint: Perhaps you meant to reference the column "customer.name".
                    Parameters: :region (String)
                    First used at %s.aMistypedColumnShowsTheTextTheHintTheParametersAndTheLine(StatementNoteTest.java:%d), \
                in the scope "checkout", attempt 1""".formatted(StatementNoteTest.class.getName(), line));
    }

    @Test
    void aTextThatIsUsedAgainKeepsItsFirstLine() {
        int line = line() + 1;
        db.sql("select used_twice");
        assertThat(failureOf(db.sql("select used_twice").update()).getSuppressed()[0])
                .hasMessageEndingWith("(StatementNoteTest.java:" + line + "), outside a transaction");
    }

    @Test
    void everyWayToRunAStatementGivesTheSameNote() {
        Query query = db.sql("select oops from customer where id = :id").bind("id", 1);
        Database shared = db.sharedReads();
        List<Publisher<?>> ways = List.of(
                query.update(),
                query.defer(),
                query.results(),
                query.mapTo(String.class).one(),
                query.mapTo(String.class).list(),
                query.mapTo(String.class).stream(),
                db.batch(query).execute(),
                shared.sql(query.toString()).bind("id", 1).mapTo(String.class).one());
        String note = """
                The statement was:
                    select oops from customer where id = :id
                           ^
                    Parameters: :id (Integer)
                    First used at HERE,\s""";
        assertThat(ways).allSatisfy(way -> {
            assertThat(notes(way)).isEqualTo(note + "outside a transaction");
            assertThat(notes(REQUIRED.run(insert(1).thenMany(way)))).isEqualTo(note + "in a transaction, attempt 1");
        });
    }

    @Test
    void aDeferredWriteKeepsItsNoteWhenALaterStatementReportsIt() {
        Mono<Void> write =
                db.sql("insert into customer (id) values (:id)").bind("id", 1).defer();
        assertThat(notes(REQUIRED.run(write.then(run("select 'later'"))))).isEqualTo("""
                The statement was:
                    insert into customer (id) values (:id)
                    Parameters: :id (Integer)
                    First used at HERE, in a transaction, attempt 1""");
    }

    @Test
    void aBatchShowsTheOneStatementThatFailed() {
        Query two =
                db.sql("select :a; select :b, oops from customer").bind("a", 1).bind("b", 2L);
        assertThat(notes(db.batch(db.sql("select 1; select 2"), two).execute())).isEqualTo("""
                Statement 4 of 4 in the batch failed: "select :b, oops from customer"
                The statement was:
                    select :b, oops from customer
                               ^
                    Parameters: :b (Long)
                    First used at HERE, outside a transaction""");
    }

    @Test
    void bulkWritesShowTheRowAndTheCall() {
        Flux<Customer> rows = Flux.just(new Customer(2, SECRET), new Customer(1, SECRET));
        assertThat(notes(db.sql("insert into customer values (:id, :name)").updateEach(rows)))
                .isEqualTo("""
                Input row 2 failed.
                The statement was:
                    insert into customer values (:id, :name)
                    Parameters: :id (int), :name (String)
                    First used at HERE, outside a transaction""");
        assertThat(notes(db.copyInto("customer", rows))).isEqualTo("""
                The statement was:
                    copy customer ("id", "name") from stdin
                    First used at HERE, outside a transaction
                Input row 2 failed.""");
    }

    @Test
    void fragmentsAndListsKeepTheirNamesAndTheCaretItsPlace() {
        Sql near = Sql.of("id in (:s.others) and region = :s.region")
                .bind("s", new Search(1, Optional.of(SECRET), List.of(1L, 2L)));
        Sql numbered = Sql.of("nmae = $1").bind("$1", SECRET);
        Query query = db.sql("select :column from customer where :filters")
                .bind("column", Sql.identifier("name"))
                .bind("filters", Sql.and(List.of(near, numbered)));
        assertThat(notes(query.update()))
                .startsWith("""
                The statement was:
                    select "name" from customer where ((id in (:s.others) and region = :s.region) and (nmae = $1))
                                                                                                       ^
                """)
                .contains("$1 (String)")
                .doesNotContain(SECRET, "·");
    }

    @Test
    void anErrorInWhatEnlistWroteForAListPointsAtTheList() {
        assertThat(notes(db.sql("select from customer where null::xml in (:ids)")
                        .bind("ids", List.of(UUID.randomUUID()))
                        .update()))
                .contains("""
                    select from customer where null::xml in (:ids)
                                                         ^
                """, "Parameters: :ids (List<UUID>)");
    }

    @Test
    void aValueThatTheServerCannotReadPointsAtItsParameter() {
        Query query = db.sql("select from customer where name = :name and id = :id")
                .bind("name", "a")
                .bind("id", SECRET);
        assertThat(notes(query.update())).contains("""
                    select from customer where name = :name and id = :id
                                                                     ^
                """).doesNotContain(SECRET);
    }

    @Test
    void theCaretFollowsLinesTabsAndWideCharacters() {
        assertThat(notes(run("select 1,\r\n\t'😀', '漢', nope,\n 3"))).contains("""
                    select 1,
                     '😀', '漢', nope,
                                 ^
                     3
                """);
        assertThat(notes(run("select 1 +"))).contains("""
                    select 1 +
                              ^
                """);
    }

    @Test
    void aLongTextIsCutAroundTheCaret() {
        String ones = "1, ".repeat(500);
        List<String> wide =
                notes(run("select " + ones + "nope, " + ones + "1")).lines().toList();
        assertThat(wide.get(1)).startsWith("    ...").endsWith("...").hasSizeLessThan(180);
        assertThat(wide.get(2).indexOf('^')).isEqualTo(wide.get(1).indexOf("nope"));

        String lines = "1,\n".repeat(500);
        assertThat(notes(run("select\n" + lines + "nope,\n" + lines + "1")))
                .startsWith("The statement was:\n    ...\n" + "    1,\n".repeat(8) + "    nope,\n    ^\n"
                        + "    1,\n".repeat(3) + "    ...\n");
    }

    @Test
    void aFailedMappingHasTheNoteToo() {
        Query query = db.sql("select id, region from customer where id = :id").bind("id", 1);
        List<Publisher<?>> ways = List.of(
                query.mapTo(Customer.class).one(),
                query.mapTo(Customer.class).stream(),
                query.results().concatMap(result -> result.rows(Customer.class)));
        assertThat(ways).allSatisfy(way -> {
            Throwable failure = failureOf(way);
            assertThat(failure).isInstanceOf(MappingException.class);
            assertThat(notes(failure)).isEqualTo("""
                    The statement was:
                        select id, region from customer where id = :id
                        Parameters: :id (Integer)
                        First used at HERE, outside a transaction""");
        });
    }

    @Test
    void anExceptionThatIsThrownAgainAndAgainHasOnlyTheLatestNote() {
        RuntimeException same = new IllegalStateException();
        for (String sql : List.of("select 'first'", "select 'second'")) {
            failureOf(db.sql(sql)
                    .map(row -> {
                        throw same;
                    })
                    .one());
        }
        assertThat(notes(same)).contains("second").doesNotContain("first'");
    }

    @Test
    void aStatementThatIsNeverSentSaysWhereItWasWritten() {
        Database strict = db.requireTransaction();
        assertThat(List.<Publisher<?>>of(
                        db.sql("select :unbound").update(),
                        strict.sql("select 'no scope'").update(),
                        strict.sql("select 'no scope'").mapTo(String.class).stream(),
                        REQUIRED.run(run("commit")),
                        REQUIRED.run(Transaction.current()).flatMap(ended -> ended.attach(run("select 'late'")))))
                .allSatisfy(work ->
                        assertThat(notes(work)).startsWith("The statement was:").contains("First used at HERE"));
    }

    @Test
    void theNoteNamesTheAttempt() {
        Mono<Long> conflict = run("do $$ begin raise 'no' using errcode = '40001'; end $$");
        assertThat(notes(REQUIRED.named("pay")
                        .retry(Retry.max(2).onRetryExhaustedThrow((spec, last) -> last.failure()))
                        .run(conflict)))
                .endsWith("in the scope \"pay\", attempt 3");
    }

    @Test
    void aDeferredConstraintOutsideATransactionShowsItsStatement() {
        pg.execute("create table child (id int references t deferrable initially deferred)");
        assertThat(notes(run("insert into child values (9)"))).contains("insert into child values (9)");
    }

    @Test
    void oneSwitchKeepsTextsAndHintsOut() {
        withoutNotes(() -> {
            Query query = db.sql("select nmae, 'literal' from customer");
            assertThat(notes(query.update())).isEmpty();
            assertThat(notes(db.batch(db.sql("select 1"), query).execute()))
                    .isEqualTo("Statement 2 of 2 in the batch failed.");
        });
    }

    @Test
    void aCaretThatCouldBeWrongIsLeftOut() {
        for (String sql : List.of("select array[1, :x, :tags]", "select array[1, :tags, :x]")) {
            Query query = db.sql(sql).bind("x", "1").bind("tags", List.of("2", "bad", "3"));
            assertThat(notes(query.update())).contains(sql).doesNotContain("^");
        }
        assertThat(notes(db.sql("select :x, array[1, :tags]")
                        .bind("x", "1")
                        .bind("tags", List.of("bad", "3"))
                        .update()))
                .contains("""
        select :x, array[1, :tags]
                            ^
    """);
    }

    @Test
    void aListThatHasChangedSinceItWasBoundDoesNotHideTheError() {
        List<Integer> buffer = new ArrayList<>(List.of(1, 2));
        Mono<Long> failing = db.sql("select oops where 1 in (:ids)")
                .bind("ids", buffer.subList(0, 1))
                .update();
        Throwable failure = failureOf(REQUIRED.run(Mono.when(failing, Mono.fromRunnable(buffer::clear))));
        assertThat(sqlState(failure)).isEqualTo("42703");
        assertThat(notes(failure)).contains("Parameters: :ids (List");
    }

    @Test
    void aDeferredWriteKeepsNoValueThatItDoesNotSend() {
        record Upload(int id, byte[] unused) {}
        List<WeakReference<byte[]>> held = new CopyOnWriteArrayList<>();
        Mono<Void> write = Mono.defer(() -> {
            byte[] large = new byte[1 << 20];
            held.add(new WeakReference<>(large));
            return db.sql("insert into t values (:id)")
                    .bind(new Upload(1, large))
                    .defer();
        });
        Mono<Void> collected = Mono.<Void>fromRunnable(() -> pg.await("the value to be collected", () -> {
                    System.gc();
                    return held.get(0).get() == null;
                }))
                .subscribeOn(Schedulers.boundedElastic());
        await(REQUIRED.run(write.then(collected)));
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aStepThatIsRefusedIsTheOneThatIsShown() {
        Query foreign = path.database(pg.pool(1)).sql("select 'foreign'");
        assertThat(notes(db.batch(db.sql("select 1"), foreign).results()))
                .contains("'foreign'")
                .doesNotContain("select 1");
    }
}
