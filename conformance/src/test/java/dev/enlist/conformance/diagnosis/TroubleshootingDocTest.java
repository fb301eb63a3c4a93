package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class TroubleshootingDocTest {

    @Test
    void theListenerHearsOfWorkInsideAndOutsideATransaction(TestDatabase pg) {
        ConnectionPool pool = pg.pool();
        TransactionListener slow = TransactionListener.logging(Duration.ofSeconds(2));
        TransactionScope scope = TransactionScope.required().listener(slow);
        Database db = Database.of(pool).listener(slow);

        try (CapturedLog log = new CapturedLog("dev.enlist.slow", Level.WARN)) {
            Mono<Long> sleep = db.sql("select pg_sleep(2)").update();
            Mono.when(sleep, scope.run(sleep)).block(Duration.ofMinutes(1));
            assertThat(log.lines())
                    .anyMatch(line -> line.endsWith("outside a transaction, ended after TIME."))
                    .anyMatch(line -> line.endsWith("in a transaction, attempt 1, ended after TIME."))
                    .contains("The transaction, attempt 1, committed after TIME.");
        }
    }
}
