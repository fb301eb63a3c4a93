package dev.enlist.spring.internal;

import dev.enlist.tx.ServerSettings;
import java.lang.reflect.Method;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationEvent;
import org.springframework.context.ApplicationListener;
import org.springframework.core.KotlinDetector;
import org.springframework.core.Ordered;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.transaction.annotation.RestrictedTransactionalEventListenerFactory;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalApplicationListenerMethodAdapter;
import org.springframework.transaction.event.TransactionalEventListener;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.transaction.reactive.TransactionSynchronization;
import org.springframework.transaction.reactive.TransactionSynchronizationManager;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Runs inside the transaction what a BEFORE_COMMIT listener returns. Spring would subscribe it with an empty Context
 * and not wait, so its writes would commit by themselves and its failure could not stop the commit. What a listener of a
 * later phase returns is subscribed as Spring does, but with the settings under which its event was published.
 */
final class ReactiveListeners extends RestrictedTransactionalEventListenerFactory {

    ReactiveListeners() {
        setOrder(getOrder() - 1);
    }

    @Override
    public boolean supportsMethod(Method method) {
        TransactionalEventListener annotation =
                AnnotatedElementUtils.findMergedAnnotation(method, TransactionalEventListener.class);
        return annotation != null && (annotation.phase() == TransactionPhase.BEFORE_COMMIT || isReactive(method));
    }

    private static boolean isReactive(Method method) {
        return adapterFor(method.getReturnType()) != null || KotlinDetector.isSuspendingFunction(method);
    }

    @Override
    public ApplicationListener<?> createApplicationListener(String beanName, Class<?> type, Method method) {
        var checked = super.createApplicationListener(beanName, type, method);
        return isReactive(method) ? new Listener(beanName, type, method) : checked;
    }

    private static @Nullable ReactiveAdapter adapterFor(Class<?> type) {
        return ReactiveAdapterRegistry.getSharedInstance().getAdapter(type);
    }

    private static final class Listener extends TransactionalApplicationListenerMethodAdapter {

        private final List<SynchronizationCallback> callbacks = new CopyOnWriteArrayList<>();

        Listener(String beanName, Class<?> type, Method method) {
            super(beanName, type, method);
        }

        @Override
        public void addCallback(SynchronizationCallback callback) {
            super.addCallback(callback);
            callbacks.add(callback);
        }

        @Override
        public void onApplicationEvent(ApplicationEvent event) {
            if (event.getSource() instanceof TransactionContext context
                    && SpringContexts.isOurs(context)
                    && context.isActualTransactionActive()) {
                new TransactionSynchronizationManager(context).registerSynchronization(new Delivery(event));
            } else {
                super.onApplicationEvent(event);
            }
        }

        private Flux<Object> call(ApplicationEvent event) {
            callbacks.forEach(it -> it.preProcessEvent(event));
            Object[] arguments = resolveArguments(event);
            Object result = arguments != null && shouldHandle(event) ? doInvoke(arguments) : null;
            ReactiveAdapter adapter = result == null ? null : adapterFor(result.getClass());
            return adapter == null ? Flux.empty() : Flux.from(adapter.toPublisher(result));
        }

        private final class Delivery implements TransactionSynchronization, Ordered {

            private final ApplicationEvent event;

            Delivery(ApplicationEvent event) {
                this.event = event;
            }

            @Override
            public int getOrder() {
                return Listener.this.getOrder();
            }

            @Override
            public Mono<Void> afterCompletion(int status) {
                boolean due = switch (getTransactionPhase()) {
                    case BEFORE_COMMIT -> false;
                    case AFTER_COMMIT -> status == STATUS_COMMITTED;
                    case AFTER_ROLLBACK -> status == STATUS_ROLLED_BACK;
                    case AFTER_COMPLETION -> true;
                };
                return Mono.deferContextual(context -> {
                    if (due) {
                        start(ServerSettings.in(context));
                    }
                    return Mono.empty();
                });
            }

            private void start(ServerSettings settings) {
                try {
                    var unused = call(event)
                            .contextWrite(settings::addTo)
                            .subscribe(Listener.this::handleResult, Listener.this::handleAsyncError);
                } catch (RuntimeException | Error failure) {
                    callbacks.forEach(it -> it.postProcessEvent(event, failure));
                    throw failure;
                }
                callbacks.forEach(it -> it.postProcessEvent(event, null));
            }

            @Override
            public Mono<Void> beforeCommit(boolean readOnly) {
                if (getTransactionPhase() != TransactionPhase.BEFORE_COMMIT) {
                    return Mono.empty();
                }
                return Flux.defer(() -> call(event))
                        .doOnNext(Listener.this::handleResult)
                        .doOnComplete(() -> callbacks.forEach(it -> it.postProcessEvent(event, null)))
                        .doOnError(error -> callbacks.forEach(it -> it.postProcessEvent(event, error)))
                        .then();
            }
        }
    }
}
