package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.SqlFailure;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Whether the server has ended the session, and why. */
class SessionEndTest extends WithScopes {

    @Test
    void anotherServersConnectionErrorIsAnOrdinaryFailure() {
        for (String state : List.of("08001", "08006", "57P01", "53300")) {
            Mono<Long> remote = run("do $$ begin raise exception using errcode = '" + state + "'; end $$");

            await(REQUIRED.run(NESTED.run(remote).onErrorComplete().then(run("insert into t select count(*) from t"))));

            assertThat(failureOf(remote)).isInstanceOf(R2dbcException.class);
            assertThat(SqlFailure.of(failureOf(remote)).orElseThrow().kind()).isEqualTo(SqlFailure.Kind.OTHER);
        }
        assertThat(ids()).hasSize(4);
    }

    @Test
    @NeedsOwnSession("the pooler answers for the server")
    void theServersReasonForEndingAnIdleTransactionIsReported() {
        Mono<Long> foreign = DatabaseClient.create(EnlistingConnectionFactory.of(pg.pool()))
                .sql("select 1")
                .fetch()
                .rowsUpdated();
        for (Mono<Long> next : List.of(insert(2), foreign, Mono.<Long>empty())) {
            Mono<Void> ended = text("select pg_backend_pid()")
                    .publishOn(Schedulers.boundedElastic())
                    .doOnNext(pid -> pg.await(
                            "the session's end",
                            () -> pg.queryLong("select count(*) from pg_stat_activity where pid = " + pid) == 0))
                    .then();

            Throwable failure = failureOf(REQUIRED.setting("idle_in_transaction_session_timeout", "200")
                    .run(ended.then(next)));

            assertThat(sqlState(failure)).isEqualTo("25P03");
        }
    }
}
