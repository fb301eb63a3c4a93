package dev.enlist.spring.internal;

import java.lang.reflect.Method;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.core.KotlinDetector;
import org.springframework.core.MethodParameter;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.transaction.interceptor.TransactionAttribute;
import org.springframework.util.ClassUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** One annotated method, with all that can be worked out before it is called. */
final class TransactionalMethod {

    private static final String STREAM = "enlist.stream";

    private final Demarcation demarcation;
    private final TransactionAttribute attribute;
    private final ReactiveAdapter adapter;
    private final boolean streams;

    TransactionalMethod(
            ScopedTransactionManager manager,
            Method method,
            Class<?> targetClass,
            TransactionAttribute attribute,
            @Nullable Retry retry) {
        String name = Objects.requireNonNullElse(
                attribute.getName(), ClassUtils.getShortName(targetClass) + "." + method.getName());
        ReactiveAdapter found = adapterFor(method);
        if (found == null) {
            throw new IllegalStateException(name + " is @Transactional on a reactive transaction manager, but returns "
                    + method.getReturnType().getName()
                    + ". Return a Mono or Flux, or name a PlatformTransactionManager in the annotation.");
        }
        for (String label : attribute.getLabels()) {
            if (label.startsWith("enlist") && !label.equals(STREAM)) {
                throw new IllegalStateException(
                        name + " has the label \"" + label + "\". Enlist's only label is \"" + STREAM + "\".");
            }
        }
        this.demarcation = manager.demarcate(attribute, name, retry, attribute::rollbackOn);
        this.attribute = attribute;
        this.adapter = found;
        this.streams = attribute.getLabels().contains(STREAM);
    }

    /** Null if the method is not reactive. */
    static @Nullable ReactiveAdapter adapterFor(Method method) {
        return ReactiveAdapterRegistry.getSharedInstance().getAdapter(reactiveType(method));
    }

    /** Spring's proxies turn the result of a suspending function into a Mono, or a Flux if it is a Flow. */
    private static Class<?> reactiveType(Method method) {
        if (!KotlinDetector.isSuspendingFunction(method)) {
            return method.getReturnType();
        }
        String declared = new MethodParameter(method, -1).getParameterType().getName();
        return declared.equals("kotlinx.coroutines.flow.Flow") ? Flux.class : Mono.class;
    }

    /** @param onRollback told of each failure of the method that rolls back */
    Object invoke(MethodInvocation invocation, BiConsumer<Throwable, Status> onRollback) {
        Function<Status, Publisher<Object>> work = status -> proceed(invocation).doOnError(error -> {
            if (attribute.rollbackOn(error)) {
                onRollback.accept(error, status);
            }
        });
        return adapter.fromPublisher(adapter.isMultiValue() ? demarcation.flux(work, streams) : demarcation.mono(work));
    }

    private Flux<Object> proceed(MethodInvocation invocation) {
        try {
            // An invocation remembers how far down the chain it has been, so each attempt needs its own.
            Object result = invocation instanceof ProxyMethodInvocation proxied
                    ? proxied.invocableClone().proceed()
                    : invocation.proceed();
            return Flux.from(adapter.toPublisher(result));
        } catch (Throwable thrown) {
            return Flux.error(thrown);
        }
    }
}
