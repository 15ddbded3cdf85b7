return Mgg.Training.Jobs.JobWorker.Run(args);
