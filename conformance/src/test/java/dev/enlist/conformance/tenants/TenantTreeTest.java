package dev.enlist.conformance.tenants;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Query;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Random trees of scopes, settings, rollbacks, streams and cancels, side by side on a small pool. The tree itself says
 * which tenant each statement must have. The server compares, and counts in sequences, which no rollback undoes.
 */
class TenantTreeTest extends WithTenants {

    private static final int TREES = Integer.getInteger("tenants.trees", 150);
    private static final int CONNECTIONS = 5;
    private static final int DEEPEST = 5;

    /** A statement with no tenant may have one that a scope has left in its transaction, but never a Context's. */
    private static final String NONE = "-|s[0-9]+";

    private static final String CHECK =
            "select nextval(case when " + TENANT + " similar to :tenant then 'good' else 'bad' end::regclass)";

    private DatabaseClient client;

    @Test
    void everyStatementHasItsOwnContextsTenant() {
        pg.execute("create sequence good", "create sequence bad");
        var pool = pg.pool(CONNECTIONS);
        db = path.database(pool);
        EnlistingConnectionFactory factory = path.clients(pool);
        client = DatabaseClient.create(factory);
        List<Throwable> unexpected = new CopyOnWriteArrayList<>();

        Flux.range(0, TREES)
                .flatMap(
                        seed -> root(new Random(seed * 0x9E3779B97F4A7C15L))
                                .doOnError(failure -> {
                                    if (!isExpected(failure)) {
                                        unexpected.add(new AssertionError("seed " + seed, failure));
                                    }
                                })
                                .onErrorComplete(),
                        3)
                .blockLast(Duration.ofMinutes(20));
        pg.assertClean(PATIENCE);

        assertThat(pg.queryLong("select nextval('bad') - 1"))
                .as("statements with another tenant")
                .isZero();
        assertThat(unexpected).isEmpty();
        assertThat(pg.queryLong("select nextval('good')")).isGreaterThan(10L * TREES);
        assertThat(await(Flux.range(0, 20)
                        .flatMap(n -> text("pg_sleep(0.01) || " + TENANT))
                        .collectList()))
                .containsOnly("-");
    }

    private static boolean isExpected(Throwable failure) {
        return failure instanceof TransactionException
                || failure instanceof CancellationException
                || SqlFailure.of(failure)
                        .filter(it -> "22012".equals(it.sqlState()))
                        .isPresent();
    }

    /** Some trees wait for the pool for good, so each has a time limit. */
    private Mono<Void> root(Random random) {
        Mono<Void> tree = tree(random, NONE, 0);
        Mono<Void> work = random.nextBoolean() ? REQUIRED.run(tree) : tree;
        return work.takeUntilOther(Mono.delay(Duration.ofMillis(random.nextInt(4) == 0 ? random.nextInt(30) : 3_000)));
    }

    private Mono<Void> tree(Random random, String tenant, int depth) {
        if (depth == DEEPEST) {
            return statement(random, tenant);
        }
        String number = Integer.toString(random.nextInt(4));
        int below = depth + 1;
        return switch (random.nextInt(12)) {
            case 0, 1 -> Flux.concat(children(random, tenant, below)).then();
            case 2, 3 -> Mono.when(children(random, tenant, below));
            case 4, 5 -> as("c" + number, tree(random, "c" + number, below));
            case 6 ->
                (random.nextBoolean() ? REQUIRED : NESTED)
                        .setting("app.tenant", "s" + number)
                        .run(tree(random, "s" + number, below));
            case 7 ->
                List.of(REQUIRED, NESTED, TransactionScope.requiresNew(), TransactionScope.suppress())
                        .get(random.nextInt(4))
                        .run(tree(random, tenant, below));
            case 8 -> undone(random, tree(random, tenant, below)).then(statement(random, tenant));
            case 9 -> streamAround(tenant, tree(random, tenant, below));
            case 10 -> later(random, tree(random, tenant, below));
            default -> statement(random, tenant).then(tree(random, tenant, below));
        };
    }

    private List<Mono<Void>> children(Random random, String tenant, int depth) {
        return IntStream.range(0, 2 + random.nextInt(2))
                .mapToObj(i -> tree(random, tenant, depth))
                .toList();
    }

    private Mono<Void> undone(Random random, Mono<Void> work) {
        return switch (random.nextInt(3)) {
            case 0 -> NESTED.rollbackOnly().run(work);
            case 1 -> NESTED.run(work.then(run("select 1 / 0"))).then().onErrorComplete(TenantTreeTest::isExpected);
            default -> NESTED.run(work).takeUntilOther(Mono.delay(Duration.ofMillis(random.nextInt(5))));
        };
    }

    /** The stream has several pieces, and the work runs between them. */
    private Mono<Void> streamAround(String tenant, Mono<Void> work) {
        return db.sql(CHECK + " from generate_series(1, 20)").bind("tenant", tenant).mapTo(Long.class).stream()
                .index()
                .concatMap(row -> row.getT1() == 0 ? work : Mono.empty(), 0)
                .then();
    }

    private static Mono<Void> later(Random random, Mono<Void> work) {
        int kind = random.nextInt(4);
        return Transaction.current()
                .doOnNext(tx -> {
                    switch (kind) {
                        case 0 -> tx.beforeCommit(work);
                        case 1 -> tx.afterCommit(work.onErrorComplete().take(Duration.ofSeconds(3)));
                        case 2 -> tx.afterRollback(work.onErrorComplete().take(Duration.ofSeconds(3)));
                        default -> {
                            var unused = tx.fork(work);
                        }
                    }
                })
                .then();
    }

    private Mono<Void> statement(Random random, String tenant) {
        Query check = db.sql(CHECK).bind("tenant", tenant);
        return switch (random.nextInt(4)) {
            case 0 -> check.update().then();
            case 1 -> check.defer();
            case 2 -> db.batch(check, check).execute().then();
            default -> client.sql(CHECK).bind("tenant", tenant).then();
        };
    }
}
