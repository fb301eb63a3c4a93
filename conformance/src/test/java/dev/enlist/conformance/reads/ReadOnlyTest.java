package dev.enlist.conformance.reads;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.ParallelException;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ReadOnlyTest extends OnBothPaths {

    record Id(int id) {}

    @Test
    void theServerRefusesWritesInEveryForm() {
        pg.execute("create function writes() returns int language sql as 'insert into t values (9) returning id'");

        for (Database reader : List.of(db.readOnly(), db.sharedReads())) {
            var insert = reader.sql("insert into t values (1) returning id");
            List<Publisher<?>> writes = List.of(
                    insert.update(),
                    insert.defer(),
                    insert.mapTo(Integer.class).one(),
                    insert.mapTo(Integer.class).stream(),
                    reader.sql("select writes()").mapTo(Integer.class).list(),
                    reader.batch(reader.sql("select 1"), insert).execute(),
                    reader.sql("insert into t values (:id)").updateEach(Flux.just(new Id(1))),
                    reader.sql("insert into t values (:id)")
                            .updateEach(Flux.range(1, 5_000).map(Id::new)),
                    reader.copyInto("t", Flux.just(new Id(1))),
                    TransactionScope.suppress().run(insert.update()));

            assertThat(writes)
                    .allSatisfy(write -> assertThat(sqlState(failureOf(write))).isEqualTo("25006"));
            assertThat(failureOf(reader.batch(reader.sql("set transaction read write"), insert)
                            .execute()))
                    .isInstanceOf(ScopeViolationException.class);
            assertThat(failureOf(reader.parallel("steps")
                            .step("insert", insert.update())
                            .run()))
                    .isInstanceOf(ParallelException.class);
            assertThat(failureOf(reader.script("insert into t values (1)").run()))
                    .isInstanceOf(ScopeViolationException.class);
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void inATransactionItJoinsLikeAnyOther() {
        Mono<List<Integer>> work = insert(db.readOnly(), 1)
                .then(db.sharedReads()
                        .sql("select id from t")
                        .mapTo(Integer.class)
                        .list());

        assertThat(await(REQUIRED.run(work))).containsExactly(1);
    }

    @NeedsOwnSession("it watches one connection through a relay")
    @Test
    void aRefusalKeepsTheConnectionAndAReadCostsOneRoundTrip() {
        Database reader = Database.of(pg.relayedPool(1)).readOnly();
        Mono<Integer> pid =
                reader.sql("select pg_backend_pid()").mapTo(Integer.class).one();
        int before = await(pid);
        failureOf(insert(reader, 1));

        pg.relay().resetRoundTrips();
        assertThat(await(pid)).isEqualTo(before);
        assertThat(pg.relay().roundTrips()).isOne();
    }

    @NeedsOwnSession("it cuts the connection at a relay")
    @Test
    void aLostReplyIsAPlainConnectionErrorThatMayBeRetried() {
        Mono<Integer> read = path.database(pg.relayedPool(1))
                .readOnly()
                .sql("select 7 as lost")
                .mapTo(Integer.class)
                .one();
        pg.relay().cutAfter("as lost");
        assertThat(failureOf(read))
                .isNotInstanceOf(CommitUnknownException.class)
                .extracting(OnBothPaths::sqlState)
                .isEqualTo("08006");

        pg.relay().cutAfter("as lost");
        assertThat(await(read.retryWhen(RetryPolicy.onTransient()))).isEqualTo(7);
    }
}
