package dev.enlist.spring;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Retries a {@code @Transactional} method, or on a class each such method, by the {@code RetryPolicy} bean: by default
 * after a deadlock or serialization failure. Each attempt invokes the method again, in a new transaction, and all share
 * one deadline. Cancelling rolls the current attempt back and starts no other.
 *
 * <p>It acts only where the method starts the transaction. A method that joins its caller's cannot be repeated alone,
 * so the failure passes to whoever started it.
 */
@Documented
@Inherited
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.TYPE})
public @interface RetryTransaction {

    /** The name of the {@code reactor.util.retry.Retry} bean to use in place of the {@code RetryPolicy} bean. */
    String policy() default "";

    /** The most attempts, counting the first; 0 keeps the policy's own limit. It needs a {@code RetryPolicy}. */
    int maxAttempts() default 0;
}
