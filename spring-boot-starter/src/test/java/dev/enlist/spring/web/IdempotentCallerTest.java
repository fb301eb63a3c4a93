package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;

/** One user or tenant never gets another's response. */
class IdempotentCallerTest extends Keyed {

    IdempotentCallerTest() {
        super("enlist.web.idempotency.ignored-settings=app.Request", "enlist.web.idempotency.key-required=false");
    }

    @ParameterizedTest
    @ValueSource(strings = {"Early", "Late"})
    void eachCallerHasItsOwnKeysWhereverItsFilterRuns(String where) {
        String user = where + "-User";
        String setting = where + "-Setting";
        List<String[]> callers = List.of(
                new String[] {},
                new String[] {user, "ann"},
                new String[] {user, "bob"},
                new String[] {setting, "app.tenant=ann"},
                new String[] {setting, "app.tenant=bob"},
                new String[] {setting, "app.tenant="},
                new String[] {setting, "app.tenanta=nn"},
                new String[] {user, "app.tenantann"},
                new String[] {user, "ann", setting, "app.tenant=bob"},
                new String[] {user, "bob", setting, "app.tenant=ann"},
                new String[] {setting, "app.a=1", setting, "app.b=2"},
                new String[] {setting, "app.a=1app.b2"});
        for (int i = 0; i < callers.size(); i++) {
            assertFirst(post("/controller", callers.get(i)), "run " + (i + 1));
        }
        for (int i = 0; i < callers.size(); i++) {
            assertReplay(post("/controller", callers.get(i)), "run " + (i + 1));
        }
        assertReplay(post("/controller", setting, "APP.B=2", setting, "app.a=1"), "run 11");
    }

    @Test
    void aLaterFilterCanTurnARepeatAway() {
        post("/controller");
        KeyedApplication.late = (exchange, chain) ->
                Mono.fromRunnable(() -> exchange.getResponse().setRawStatusCode(302));

        assertThat(post("/controller").statusCode()).isEqualTo(302);
    }

    @Test
    void aTenantThatIsSetAfterTheFiltersIsRefused() {
        assertRefusedAndRolledBack(post("/route-tenant"), "[app.tenant]", "WebFilter");
        assertRefusedAndRolledBack(post("/route-tenant", "Early-Setting", "app.tenant=bolt"), "[app.tenant]");

        script(exchange ->
                TransactionScope.required().setting("app.tenant", "acme").run(place()));
        assertRefusedAndRolledBack(post("/controller"), "[app.tenant]");

        script(exchange -> TransactionScope.suppress()
                .run(sql("select 1").contextWrite(ServerSettings.of("app.tenant", "acme")::addTo))
                .then(place()));
        assertRefusedAndRolledBack(post("/controller"), "[app.tenant]");
    }

    @Test
    void soIsAPrincipal() {
        assertRefusedAndRolledBack(post("/route-user"), "principal", "WebFilter");
        assertRefusedAndRolledBack(post("/route-user", "Late-User", "bob"), "principal");
    }

    @Test
    void theHandlerMaySetTimeoutsIgnoredSettingsAndItsOwnTenant() {
        ServerSettings settings = ServerSettings.of("statement_timeout", "1min")
                .and("app.request", "7")
                .and("role", "none");
        script(exchange -> TransactionScope.required()
                .lockTimeout(Duration.ofMinutes(1))
                .run(place())
                .contextWrite(settings::addTo));

        assertFirst(post("/route-tenant", "Early-Setting", "app.tenant=acme"), "run 1");
        assertReplay(post("/route-tenant", "Early-Setting", "app.tenant=acme"), "run 1");
    }

    @Test
    void aSettingThatDiffersForEachRequestMustBeIgnored() {
        assertFirst(post("/controller", "Early-Setting", "app.request=1"), "run 1");
        assertReplay(post("/controller", "Early-Setting", "app.request=2"), "run 1");
        assertFirst(post("/controller", "Early-Setting", "app.trace=1"), "run 2");
        assertFirst(post("/controller", "Early-Setting", "app.trace=2"), "run 3");
    }

    @Test
    void withoutAPrincipalOtherCredentialsAreRefused() {
        assertFirst(post("/controller", "Authorization", "Bearer ann"), "run 1");
        assertReplay(post("/controller", "Authorization", "Bearer ann", "Cookie", "theme=dark"), "run 1");
        assertProblem(post("/controller", "Authorization", "Bearer bob"), 422, "idempotency-key-reused");
        assertProblem(post("/controller"), 422, "idempotency-key-reused");
    }

    @Test
    void withoutAPrincipalAnotherSessionIsRefused() {
        String ann = logIn();
        String bob = logIn();
        script(exchange -> place());

        assertFirst(post("/controller", "Cookie", ann), "run 3");
        assertReplay(post("/controller", "Cookie", ann), "run 3");
        assertProblem(post("/controller", "Cookie", bob), 422, "idempotency-key-reused");
    }

    private String logIn() {
        script(exchange ->
                exchange.getSession().doOnNext(session -> session.start()).then(reply(200, "")));
        HttpResponse<String> response = site.post("/elsewhere");
        return response.headers().firstValue("Set-Cookie").orElseThrow().split(";")[0];
    }

    @Test
    void aPrincipalMayRenewItsToken() {
        assertFirst(post("/controller", "Early-User", "ann", "Authorization", "Bearer old"), "run 1");
        assertReplay(post("/controller", "Early-User", "ann", "Authorization", "Bearer new"), "run 1");
    }

    @Test
    void whereTheKeyIsOptionalARequestWithoutOneRunsEachTimeInATransaction() {
        assertFirst(site.post("/controller"), "run 1");
        assertFirst(site.post("/controller"), "run 2");
        script(exchange -> place().then(reply(400, "")));
        site.post("/controller");

        assertThat(site.items()).containsExactly(1, 2);
        assertThat(keys()).isZero();
        assertProblem(
                site.send(request("/controller").setHeader("Idempotency-Key", "")), 400, "idempotency-key-invalid");
    }
}
