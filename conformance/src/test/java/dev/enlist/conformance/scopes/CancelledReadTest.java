package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Cancelling a joined scope that only reads. */
class CancelledReadTest extends WithScopes {

    private static final TransactionScope READ_ONLY = REQUIRED.readOnly().named("lookup");

    private Flux<Integer> rows(String column) {
        return db.sql("select " + column + " from generate_series(1, 2000) n").mapTo(Integer.class).stream();
    }

    private Mono<Long> between(Publisher<?> work) {
        return REQUIRED.run(insert(1).thenMany(work).then(insert(2)));
    }

    @Test
    void itDoomsNothing() {
        Flux<Integer> read = READ_ONLY.run(rows("abs(n)"));

        await(between(Flux.concat(
                read.hasElements(),
                read.next(),
                read.take(3),
                READ_ONLY.stream(rows("n")).next())));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void norDoTheScopesAndOtherClientsInsideIt() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pg.pool()));
        Flux<Integer> foreign = client.sql("with n as (select id from t for update) select * from n")
                .mapValue(Integer.class)
                .all();

        await(between(READ_ONLY.run(REQUIRED.run(foreign.concatWith(rows("n")))).take(2)));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aWriteInItDoomsAndTheErrorNamesIt() {
        pg.execute("create function add(n int) returns int language sql as 'insert into t values (n) returning id'");
        for (Mono<?> write : List.of(
                insert(7),
                NESTED.run(insert(7)),
                db.sql("insert into t values (7)").defer(),
                run("select 1; delete from t"),
                run("with w as (insert into t values (7) returning id) select * from w"),
                run("with recursive r (n) as (select 1 union all select n from r) cycle n set c using p delete from t"),
                run("select 7 into made"),
                run("select add(7)"),
                run("select \"add\"(7)"))) {
            assertThat(failureOf(
                            between(READ_ONLY.run(write.thenMany(rows("n"))).next())))
                    .isInstanceOf(TransactionAbortedException.class)
                    .hasMessageContaining("\"lookup\"")
                    .hasCauseInstanceOf(CancellationException.class);
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void soDoesAWriteBehindAViewAStableFunctionOrAnAttribute() {
        pg.execute(
                "create function add(n int) returns int language sql as 'insert into t values (n) returning id'",
                "create view adding as select add(7)",
                "create function calm() returns int stable language plpgsql as 'begin return add(7); end'",
                "create function twin(r t) returns int language sql as 'insert into t values (7) returning id'");

        for (String sql : List.of("select * from adding", "select calm()", "select t.twin from t")) {
            assertThat(failureOf(
                            between(READ_ONLY.run(run(sql).thenMany(rows("n"))).next())))
                    .as(sql)
                    .isInstanceOf(TransactionAbortedException.class)
                    .hasMessageContaining("may have written");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aNameThatIsSharedWithAWritingFunctionDoomsNothing() {
        pg.execute(
                "create table audit as select 1 as audit",
                "create function audit() returns int language sql as 'insert into t values (7) returning id'",
                "create function counted() returns int stable language plpgsql as"
                        + " $$ declare n int; begin execute 'select 1' into n; return n; end $$");

        await(between(READ_ONLY
                .run(run("select a.audit, counted() from audit a").thenMany(rows("n")))
                .next()));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aFunctionThatCannotWriteDoomsNothing() {
        pg.execute("create function twice(n int) returns int stable language sql as 'select 2 * n'");

        await(between(READ_ONLY.run(rows("twice(n)")).next()));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aScopeThatMayWriteStillDoomsAndIsNamed() {
        assertThat(failureOf(between(REQUIRED.named("lookup").run(rows("n")).next())))
                .isInstanceOf(TransactionAbortedException.class)
                .hasMessageContainingAll("\"lookup\"", "readOnly()");
    }

    @Test
    void itsOwnFailureStillDooms() {
        RuntimeException own = new CancellationException();

        assertAbortedBy(own, between(READ_ONLY.run(Mono.error(own)).onErrorComplete()));
    }

    @Test
    void norDoesWhatOnlyLooksLikeAWrite() {
        pg.execute("create function slug(n int) returns int language sql as 'insert into t values (n) returning id'");
        for (Mono<?> read : List.of(
                run("select * from unnest(array[1]) as slug(n)"),
                run("with recursive slug(n) as (select 1) select * from slug"),
                run("set local work_mem = '5MB'"),
                run("explain select 1"))) {
            await(between(READ_ONLY.run(read.thenMany(rows("n"))).next()));

            assertThat(ids()).containsExactly(1, 2);
            pg.execute("delete from t");
        }
    }

    @Test
    void norDoTheExtensionsThatMakeRandomValues() {
        pg.execute("create extension pgcrypto");
        try {
            await(between(READ_ONLY
                    .run(rows("length(gen_random_uuid() || gen_salt('md5'))"))
                    .next()));
        } finally {
            pg.execute("drop extension pgcrypto");
        }

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void theErrorNamesAFunctionThatMayHaveWritten() {
        pg.execute("create function twice(n int) returns int language sql as 'select 2 * n'");

        assertThat(failureOf(between(READ_ONLY.run(rows("twice(n)")).next())))
                .hasMessageContainingAll("twice", "STABLE")
                .hasMessageNotContaining("readOnly()");
    }
}
