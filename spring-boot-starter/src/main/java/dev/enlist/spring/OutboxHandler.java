package dev.enlist.spring;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Makes a method of a singleton bean the handler of a topic in the {@code Outbox} bean. It needs the {@code outbox}
 * artifact.
 *
 * <p>The method takes the payload, and optionally a {@code Delivery} after it. The payload is a {@code String}, or a
 * class without type parameters that the database's JSON codec reads. The method returns a {@code Mono} or a {@code
 * Flux}, and must not block. Any other signature, or a second handler for the topic, fails the application's start.
 *
 * <p>The method is called through the bean's proxy, in a transaction of the {@code TransactionScope} bean that also
 * removes the message. So its writes in that transaction happen exactly once, and anything else at least once.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.METHOD)
public @interface OutboxHandler {

    /** The topic, exactly as it is given to {@code Outbox.message}. */
    String value();
}
