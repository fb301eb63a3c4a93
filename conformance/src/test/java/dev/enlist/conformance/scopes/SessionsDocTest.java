package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.TransactionScope;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The code on the page about sessions and notifications. */
class SessionsDocTest extends WithSessions {

    @Test
    void aJobUnderALock() {
        Mono<Long> job = insert(1);

        Mono<Long> alone = db.sql("select pg_try_advisory_lock(:key)")
                .bind("key", key)
                .mapTo(Boolean.class)
                .one()
                .flatMap(locked -> locked ? job : Mono.empty())
                .as(TransactionScope.session()::run);

        assertThat(await(alone)).isOne();
        assertThat(locks()).isZero();
    }

    private Mono<String> reloadAll() {
        return text("select pg_notify('prices', 'tea')::text").thenReturn("all");
    }

    private static Mono<String> reload(String product) {
        return Mono.just(product);
    }

    @Test
    void keepingACacheFresh() {
        Flux<String> refreshed =
                db.listen("prices").concatMap(item -> item.isGap() ? reloadAll() : reload(item.payload()));

        assertThat(await(refreshed.take(2).collectList())).containsExactly("all", "tea");
    }
}
