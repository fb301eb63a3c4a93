package dev.enlist.conformance.retry;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.TransactionScope;
import reactor.core.publisher.Mono;

/** The ways to apply a policy to a transaction. */
enum RetryForm {
    SCOPE,
    WRAP,
    RETRY_WHEN;

    <T> Mono<T> run(TransactionScope scope, RetryPolicy policy, Mono<T> body) {
        return switch (this) {
            case SCOPE -> scope.retry(policy).run(body);
            case WRAP -> policy.wrap(scope.run(body));
            case RETRY_WHEN -> scope.run(body).retryWhen(policy);
        };
    }
}
