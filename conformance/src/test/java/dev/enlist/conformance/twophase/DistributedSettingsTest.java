package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ServerSettings;
import java.util.List;
import org.junit.jupiter.api.Test;

class DistributedSettingsTest extends OnTwoServers {

    @Test
    void eachDatabaseHasThemAndTheDecisionIsFoundOnAnySearchPath() {
        String column = "alter table t add tenant text default current_setting('app.tenant', true)";
        pg.execute(column);
        other.execute(column);
        ServerSettings settings = ServerSettings.of("app.tenant", "acme").and("search_path", "pg_catalog");

        await(distributed
                .run(a.sql("insert into " + pg.schema() + ".t values (1)")
                        .update()
                        .then(b.sql("insert into " + other.schema() + ".t values (1)")
                                .update()))
                .contextWrite(settings::addTo));

        assertBothHave(1);
        for (var side : List.of(pg, other)) {
            assertThat(side.queryList("select tenant from t", String.class)).containsExactly("acme");
        }
    }
}
