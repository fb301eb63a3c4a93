package dev.enlist.conformance.replicas;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ServerSettings;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class StandbySettingsTest extends WithStandby {

    @Test
    void aReadOnAStandbyHasItsContextsSettings() {
        String sql = "select pg_is_in_recovery() || current_setting('app.tenant')";

        for (Mono<String> read : List.of(
                READ.run(db.sql(sql).mapTo(String.class).one()),
                db.readOnly().sql(sql).mapTo(String.class).one())) {
            assertThat(read.contextWrite(ServerSettings.of("app.tenant", "acme")::addTo)
                            .block(PATIENCE))
                    .isEqualTo("trueacme");
        }
    }
}
