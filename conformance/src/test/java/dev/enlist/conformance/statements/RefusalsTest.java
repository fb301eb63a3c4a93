package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

class RefusalsTest extends OnBothPaths {

    @Test
    void transactionControlIsRefusedByNameAndNothingOfTheTextRuns() {
        Map<String, String> names = Map.of(
                "begin", "BEGIN",
                "/* c */ Commit", "COMMIT",
                "end", "END",
                "abort", "ABORT",
                "start transaction", "START TRANSACTION",
                "rollback to savepoint a", "ROLLBACK",
                "savepoint a", "SAVEPOINT",
                "release a", "RELEASE",
                "prepare transaction 'a'", "PREPARE TRANSACTION");

        names.forEach((control, name) -> {
            Mono<Long> text = db.sql("insert into t values (1); " + control).update();

            assertThat(List.of(failureOf(text), failureOf(REQUIRED.run(insert(2).then(text)))))
                    .allSatisfy(failure -> assertThat(failure)
                            .isInstanceOf(ScopeViolationException.class)
                            .hasMessageContaining(name));
        });
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSwallowedRefusalStillDoomsTheTransaction() {
        Mono<Long> work = insert(1).then(db.sql("commit").update().onErrorComplete());

        assertThat(failureOf(REQUIRED.run(work))).isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void theBeginAndEndOfABodyAreNotControl() {
        await(REQUIRED.run(db.sql("""
                create function f(int) returns int language sql begin atomic select 1; select $1 + 1; end;
                do $$ begin insert into t values (f(1)); end $$""").update()));

        assertThat(ids()).containsExactly(2);
    }

    @Test
    void copyThroughTheClientIsRefused() {
        for (String copy :
                List.of("copy t from stdin", "COPY t TO STDOUT", "copy t from /* c */ stdin", "copy t from stdout")) {
            assertThat(failureOf(db.sql(copy).update())).as(copy).hasMessageContaining("copyInto");
        }
    }

    @Test
    void rowsComeFromOneStatementOnly() {
        assertThat(failureOf(db.sql("insert into t values (1); select 2")
                        .mapTo(Integer.class)
                        .list()))
                .hasMessageContaining("results()");
        assertThat(ids()).isEmpty();
    }

    @Test
    void requireTransactionRefusesEveryFormOutsideAScope() {
        Database strict = db.requireTransaction();
        Query write = strict.sql("insert into t values (1) returning id");
        Rows<Integer> rows = write.mapTo(Integer.class);
        List<Publisher<?>> forms = List.of(
                write.update(),
                write.defer(),
                write.results(),
                rows.one(),
                rows.list(),
                rows.stream(),
                strict.batch(write).execute(),
                strict.batch(write).results());

        assertThat(forms).allSatisfy(form -> assertThat(failureOf(form)).isInstanceOf(ScopeViolationException.class));
        assertThat(ids()).isEmpty();
    }

    @Test
    void requireTransactionCatchesABareFutureAndAllowsSuppress() {
        Database strict = db.requireTransaction();

        assertThat(failureOf(
                        REQUIRED.run(Mono.fromFuture(() -> insert(strict, 1).toFuture()))))
                .isInstanceOf(ScopeViolationException.class);
        await(REQUIRED.run(insert(strict, 2)));
        await(TransactionScope.suppress().run(insert(strict, 3)));
        assertThat(ids()).containsExactly(2, 3);
    }

    @Test
    void aStatementThatAllowsNoTransactionRunsByItself() {
        await(insert(1));
        await(db.sql("vacuum t").update());
        await(db.sql("create index concurrently i on t (id)").update());

        assertThat(pg.queryLong("select count(*) from pg_index where indexrelid = 'i'::regclass"))
                .isEqualTo(1);
    }
}
