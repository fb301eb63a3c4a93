package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Query;
import dev.enlist.test.NettyLeakCheck;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.HashSet;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Transfers under random cancellations, cut connections, terminated backends, overload and restarts. */
@Slow("it is a soak test")
class SoakTest extends WithScopes {

    private static final int TRANSFERS = Integer.getInteger("soak.transfers", 1_500);
    private static final int TRANSFERS_PER_FAULT = 150;
    private static final int FAULTS_PER_RESTART = 4;
    private static final int CONNECTIONS = 6;
    private static final int ACCOUNTS = 200;
    private static final int TENANTS = 7;

    private final Set<Integer> committed = ConcurrentHashMap.newKeySet();
    private final Set<Integer> rolledBack = ConcurrentHashMap.newKeySet();
    private final Set<Integer> unknown = ConcurrentHashMap.newKeySet();
    private final AtomicInteger cancelled = new AtomicInteger();
    private final AtomicInteger failed = new AtomicInteger();
    private final AtomicInteger ended = new AtomicInteger();

    /** Without it, all transfers would fail in the first moment of a restart. */
    private Duration pauseAfterFailure = Duration.ZERO;

    @Test
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    void moneyIsConservedAndEveryReportIsTrue() {
        soak(8, () -> {});
    }

    @Test
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    @NeedsOwnSession("it starts a server of its own")
    void alsoWithTwentyCallersForEachConnectionAndRestarts() {
        try (PostgresServer server = PostgresServer.builder().start();
                TestDatabase own = server.newDatabase()) {
            pg = own;
            pauseAfterFailure = Duration.ofSeconds(1);
            AtomicInteger faults = new AtomicInteger();
            soak(20 * CONNECTIONS, () -> {
                if (faults.getAndIncrement() % FAULTS_PER_RESTART == 0) {
                    server.restart();
                }
            });
        }
    }

    private void soak(int callers, Runnable withEachFault) {
        pg.execute(
                "create table account as select id, 0::bigint as balance from generate_series(1, " + ACCOUNTS + ") id",
                "alter table account add primary key (id)",
                "create table ledger (id int primary key, payer int, payee int, amount int,"
                        + " tenant text default current_setting('app.tenant'))");
        db = path.database(pg.relayedPool(CONNECTIONS));

        NettyLeakCheck leaks = NettyLeakCheck.start();
        try (leaks) {
            CompletableFuture<Void> load = Flux.range(1, TRANSFERS)
                    .flatMap(this::attempt, callers)
                    .then()
                    .toFuture();
            breakThingsDuring(load, withEachFault);
            await(load);
            pg.await("every transaction to end", () -> ended.get() == TRANSFERS);
            pg.assertClean(PATIENCE);
        }

        System.out.printf(
                "Soak, %s: %d committed, %d rolled back, %d unknown; %d subscribers cancelled and %d saw an error%n",
                path, committed.size(), rolledBack.size(), unknown.size(), cancelled.get(), failed.get());
        Set<Integer> present = new HashSet<>(pg.queryList("select id from ledger", Integer.class));
        assertThat(committed.stream().filter(id -> !present.contains(id))).isEmpty();
        assertThat(rolledBack.stream().filter(present::contains)).isEmpty();
        assertThat(pg.queryLong("select sum(balance) from account")).isZero();
        assertThat(pg.queryLong("select count(*) from account a where balance <> (select coalesce(sum(case a.id"
                        + " when payee then amount else -amount end), 0) from ledger where a.id in (payer, payee))"))
                .as("accounts that disagree with the ledger")
                .isZero();
        assertThat(pg.queryLong("select count(*) from ledger where tenant <> 't' || id % " + TENANTS))
                .as("entries under another tenant")
                .isZero();
        assertThat(await(Flux.range(0, 4 * CONNECTIONS)
                        .flatMap(n -> db.sql("select concat(pg_sleep(0.02), current_setting('app.tenant', true))")
                                .mapTo(String.class)
                                .one()
                                .retry(CONNECTIONS))
                        .collectList()))
                .as("tenants that have stayed on the pool's connections")
                .containsOnly("");
        assertThat(committed).hasSizeGreaterThan(TRANSFERS / 3);
        assertThat(cancelled).hasPositiveValue();
        assertThat(failed).hasPositiveValue();
    }

    private void breakThingsDuring(CompletableFuture<Void> load, Runnable withEachFault) {
        Random random = new Random(0);
        while (!load.isDone()) {
            int next = ended.get() + TRANSFERS_PER_FAULT;
            pg.await("progress", () -> ended.get() >= next || load.isDone());
            withEachFault.run();
            switch (random.nextInt(4)) {
                case 0 -> pg.relay().cut();
                case 1 -> pg.relay().cutAfter("COMMIT");
                case 2 -> pg.relay().cutBefore("COMMIT");
                default -> pg.terminateBackends();
            }
        }
        pg.relay().resume();
    }

    private Mono<Void> attempt(int id) {
        Random random = new Random(id * 0x9E3779B97F4A7C15L);
        TransactionScope scope = (random.nextInt(4) == 0 ? REQUIRED.verifyCommit() : REQUIRED).listener(witness(id));
        Mono<Void> reported = scope.run(transfer(id, random))
                .contextWrite(ServerSettings.of("app.tenant", "t" + id % TENANTS)::addTo)
                .doOnSuccess(nothing -> committed.add(id))
                .doOnError(failure -> {
                    failed.incrementAndGet();
                    (failure instanceof CommitUnknownException ? unknown : rolledBack).add(id);
                })
                .doOnCancel(cancelled::incrementAndGet)
                .onErrorResume(
                        failure -> failure instanceof R2dbcException || failure instanceof TransactionException,
                        failure -> Mono.delay(pauseAfterFailure).then());
        return random.nextInt(4) == 0
                ? reported.takeUntilOther(Mono.delay(Duration.ofNanos(1_000L * (500 + random.nextInt(20_000)))))
                : reported;
    }

    /** The lower account is locked first, so that no time goes on deadlocks. */
    private Mono<Void> transfer(int id, Random random) {
        int payer = 1 + random.nextInt(ACCOUNTS - 1);
        int payee = payer + 1 + random.nextInt(ACCOUNTS - payer);
        int amount = random.nextInt(200) - 100;
        Mono<Long> credit = move(payee, amount).contextWrite(ServerSettings.of("app.tenant", "bank")::addTo);
        Query entry = db.sql("insert into ledger values (:id, :payer, :payee, :amount)")
                .bind(Map.of("id", id, "payer", payer, "payee", payee, "amount", amount));
        return move(payer, -amount)
                .then(random.nextBoolean() ? NESTED.run(credit) : credit)
                .then(random.nextBoolean() ? entry.defer() : entry.update().then());
    }

    private Mono<Long> move(int account, int amount) {
        return db.sql("update account set balance = balance + :amount where id = :id")
                .bind("id", account)
                .bind("amount", amount)
                .update();
    }

    /** Learns the outcome also where the subscriber has gone. */
    private TransactionListener witness(int id) {
        return new TransactionListener() {
            @Override
            public void onCommit(Transaction transaction, Duration duration) {
                end(committed);
            }

            @Override
            public void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {
                end(rolledBack);
            }

            @Override
            public void onCommitUnknown(Transaction transaction, Duration duration, CommitUnknownException failure) {
                end(unknown);
            }

            private void end(Set<Integer> outcome) {
                outcome.add(id);
                ended.incrementAndGet();
            }
        };
    }
}
