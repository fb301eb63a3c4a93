package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

class TwoPhaseCommitDocTest extends OnTwoServers {

    private final Logger log = Loggers.getLogger(TwoPhaseCommitDocTest.class);

    @Test
    void theFirstExampleCommitsOnBoth() {
        pg.execute("create table orders (id int)");
        other.execute("create table invoices (order_id int)");
        ConnectionFactory ordersPool = poolA;
        ConnectionFactory billingPool = poolB;

        Coordinator coordinator = Coordinator.builder()
                .decisionsIn("orders", ordersPool)
                .participant("billing", billingPool)
                .build();
        TransactionScope scope = TransactionScope.required().distributed(coordinator);

        Database orders = Database.of(ordersPool);
        Database billing = Database.of(billingPool);
        Mono<Long> placeOrder = orders.sql("insert into orders values (7)")
                .update()
                .then(billing.sql("insert into invoices values (7)").update())
                .as(scope::run);

        Flux<RecoveryReport> recovery = coordinator
                .recover()
                .doOnError(error -> log.warn("The decision database cannot be read", error))
                .onErrorComplete()
                .repeatWhen(passes -> passes.delayElements(Duration.ofSeconds(30)));

        assertThat(await(recovery.next()).isComplete()).isTrue();
        await(placeOrder);
        assertThat(pg.queryLong("select count(*) from orders")).isEqualTo(1);
        assertThat(other.queryLong("select count(*) from invoices")).isEqualTo(1);
    }

    @Test
    void nothingIsPendingAfterAnOrdinaryCommit() {
        TransactionScope scope = distributed;
        Mono<Long> work = insertBoth(1);

        Mono<List<String>> pending = scope.run(work.then(Transaction.current())).map(Transaction::pendingParticipants);

        assertThat(await(pending)).isEmpty();
        assertBothHave(1);
    }

    @Test
    void theOperatorsStepsSettleATransactionByHand() {
        String id = "5b0e7c52-6a4e-4c53-9d0a-3f1f6c1f8a11";
        String gid = "enlist:1:" + log() + ":default:" + id + ":b:1";
        other.execute("begin", "insert into t values (1)", "prepare transaction '" + gid + "'");

        pg.execute(
                "set lock_timeout = '5s'",
                "insert into enlist_decision values ('" + id + "', 1, 'default', 'abort', '{}', now() + '1 day')"
                        + " on conflict (id) do nothing");
        assertThat(pg.queryList("select outcome from enlist_decision where id = '" + id + "'", String.class))
                .containsExactly("abort");
        assertThat(recover().rolledBack()).isEqualTo(1);
        assertBothHave();
    }
}
