package dev.enlist.conformance.tenants;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.TransactionScope;
import reactor.core.publisher.Mono;

/** Adds ways to give work a tenant, and to ask the server which one a statement has. */
abstract class WithTenants extends OnBothPaths {

    /** The tenant, or a dash for none. */
    static final String TENANT = "coalesce(nullif(current_setting('app.tenant', true), ''), '-')";

    static final TransactionScope NESTED = TransactionScope.nested();

    static <T> Mono<T> as(String tenant, Mono<T> work) {
        return work.contextWrite(ServerSettings.of("app.tenant", tenant)::addTo);
    }

    static <T> Mono<T> inScopeOf(String tenant, Mono<T> work) {
        return REQUIRED.setting("app.tenant", tenant).run(work);
    }

    final Mono<String> text(String expression) {
        return db.sql("select (" + expression + ")::text").mapTo(String.class).one();
    }

    final Mono<String> tenant() {
        return text(TENANT);
    }

    /** The results of the steps, one after another, with spaces between them. */
    @SafeVarargs
    static Mono<String> inTurn(Mono<String>... steps) {
        Mono<String> all = Mono.just("");
        for (Mono<String> step : steps) {
            all = all.flatMap(before -> step.map(next -> before + " " + next).defaultIfEmpty(before));
        }
        return all.map(String::strip);
    }

    /** Runs the statement, and gives no result. */
    final Mono<String> run(String sql) {
        return db.sql(sql).update().then(Mono.empty());
    }
}
