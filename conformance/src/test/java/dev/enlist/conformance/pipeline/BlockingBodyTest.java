package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** A body may block on the thread that subscribes it, while its first statements are still being held back. */
@ExtendWith(PostgresExtension.class)
class BlockingBodyTest {

    private static final Duration PATIENCE = Duration.ofSeconds(10);
    private static final String HOOK = "no timers";

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void workThatTheBodyWaitsForIsSentWithoutATimer(boolean forked, TestDatabase pg) throws ClassNotFoundException {
        Database db = Database.of(pg.pool(1));
        Mono<Integer> answer = db.sql("select 42").mapTo(Integer.class).one();
        answer.block(PATIENCE);
        Mono<Integer> body = Transaction.current()
                .map(tx -> forked
                        ? tx.fork(answer)
                                .orTimeout(PATIENCE.toSeconds(), TimeUnit.SECONDS)
                                .join()
                        : tx.attach(answer).block(PATIENCE));

        // The timer that ends the holding back is a method reference in Cork.
        Class<?> cork = Class.forName("dev.enlist.tx.internal.state.Cork");
        Schedulers.onScheduleHook(HOOK, task -> task.getClass().getNestHost() == cork ? () -> {} : task);
        try {
            assertThat(TransactionScope.required().run(body).block(PATIENCE)).isEqualTo(42);
        } finally {
            Schedulers.resetOnScheduleHook(HOOK);
        }
    }
}
