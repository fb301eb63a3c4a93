package dev.enlist.conformance.replicas;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.WalPosition;
import io.r2dbc.spi.ConnectionFactory;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The code of docs/deployment.md. */
class DeploymentDocTest extends WithStandby {

    @Test
    void aReadSeesTheWriteWhoseTokenItPresents() {
        ConnectionFactory primaryPool = primary.pool();
        ConnectionFactory standbyPool = standby.pool();

        ReplicaRouter router = ReplicaRouter.of(primaryPool, standbyPool);
        Database db = Database.of(router);
        TransactionScope reading = TransactionScope.required().readOnly();

        Mono<Long> count =
                reading.run(db.sql("select count(*) from t").mapTo(Long.class).one());

        assertThat(await(count)).isZero();
        STANDBY.pauseReplay();
        Mono<Long> write = db.sql("insert into t values (1)").update();

        Mono<String> written = write.then(router.position()).map(WalPosition::toString);

        String token = await(written);

        Mono<Long> fresh = count.contextWrite(WalPosition.parse(token)::addTo);

        assertThat(await(fresh)).isEqualTo(1);
    }
}
