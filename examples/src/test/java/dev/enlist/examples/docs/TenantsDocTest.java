package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.mock.http.server.reactive.MockServerHttpRequest;
import org.springframework.mock.web.server.MockServerWebExchange;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebFilter;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs what the page on tenants shows, on both paths, as a role to which its policy applies. */
@ExtendWith(PostgresExtension.class)
@ParameterizedClass(name = "portable: {0}")
@ValueSource(booleans = {false, true})
class TenantsDocTest {

    @Parameter
    boolean portable;

    private Database db;
    private Query add;
    private Flux<String> notes;

    @BeforeEach
    void createTable(TestDatabase pg) {
        pg.execute(Page.named("tenants.md").blocks("sql").get(0));
        db = on(pg.asOrdinaryRole().pool(1));
        add = db.sql("insert into note (body) values (:body)");
        notes = db.sql("select body from note").mapTo(String.class).stream();
    }

    private Database on(ConnectionFactory factory) {
        return portable ? Database.of(factory).portable() : Database.of(factory);
    }

    private static <T> Mono<T> as(String tenant, Mono<T> work) {
        return work.contextWrite(ServerSettings.of("app.tenant", tenant)::addTo);
    }

    private static Mono<String> tenantOf(ServerWebExchange exchange) {
        return Mono.justOrEmpty(exchange.getRequest().getHeaders().getFirst("X-Tenant"))
                .single();
    }

    WebFilter tenants() {
        return (exchange, chain) -> tenantOf(exchange)
                .flatMap(tenant -> chain.filter(exchange).contextWrite(ServerSettings.of("app.tenant", tenant)::addTo));
    }

    private void request(String tenant, Mono<?> handler) {
        var exchange =
                MockServerWebExchange.from(MockServerHttpRequest.post("/").header("X-Tenant", tenant));
        tenants().filter(exchange, any -> handler.then()).block();
    }

    @Test
    void aTenantHasOnlyItsOwnRows() {
        assertThat(notes.collectList().block()).isEmpty();
        request("acme", add.bind("body", "ours").update());
        TransactionScope.required()
                .setting("app.tenant", "o'hara")
                .run(add.bind("body", "theirs").update())
                .block();

        assertThat(as("acme", notes.collectList()).block()).containsExactly("ours");
        assertThat(as("o'hara", notes.collectList()).block()).containsExactly("theirs");
        assertThat(notes.collectList().block()).isEmpty();
        assertThatThrownBy(add.bind("body", "nobody's").update()::block).isInstanceOf(R2dbcException.class);
        Mono<Long> misplaced =
                db.sql("insert into note values ('other', 'ours')").update();
        assertThatThrownBy(() -> request("acme", misplaced)).hasMessageContaining("row-level security");
    }

    @Test
    void oneTransactionWorksForSeveral() {
        List.of("acme", "bolt", "cogs")
                .forEach(tenant -> request(tenant, add.bind("body", tenant).update()));

        Flux<String> all = TransactionScope.required()
                .run(Flux.just("acme", "bolt")
                        .flatMap(tenant -> notes.contextWrite(ServerSettings.of("app.tenant", tenant)::addTo)));

        assertThat(all.collectList().block()).containsExactlyInAnyOrder("acme", "bolt");
    }

    @Test
    void aSchemaForEach(TestDatabase pg) {
        try (TestDatabase other = pg.server().newDatabase()) {
            other.asOrdinaryRole().execute("create table note as select 'theirs' as body");
            String schema = other.schema();
            String role = schema + "_app";
            Database shared = on(pg.pool(1));

            ServerSettings settings = ServerSettings.of("search_path", schema).and("role", role);

            assertThat(shared.sql("select body from note")
                            .mapTo(String.class)
                            .one()
                            .contextWrite(settings::addTo)
                            .block())
                    .isEqualTo("theirs");
            Mono<Long> elsewhere =
                    shared.sql("select from " + pg.schema() + ".note").update();
            assertThatThrownBy(elsewhere.contextWrite(settings::addTo)::block)
                    .hasMessageContaining("permission denied");
        }
    }

    static class ByTenant extends AbstractRoutingConnectionFactory {
        @Override
        protected Mono<Object> determineCurrentLookupKey() {
            return Mono.deferContextual(context ->
                    Mono.justOrEmpty(ServerSettings.in(context).asMap().get("app.tenant")));
        }
    }

    @Test
    void aDatabaseForEach(TestDatabase pg) {
        try (TestDatabase other = pg.server().newDatabase()) {
            ByTenant router = new ByTenant();
            router.setTargetConnectionFactories(Map.of("acme", pg.pool(), "bolt", other.pool()));
            router.afterPropertiesSet();
            Mono<String> where = on(router)
                    .sql("select current_schema::text")
                    .mapTo(String.class)
                    .one();

            assertThat(as("acme", where).block()).isEqualTo(pg.schema());
            assertThat(as("bolt", TransactionScope.required().run(where)).block())
                    .isEqualTo(other.schema());
            other.assertClean();
        }
    }
}
