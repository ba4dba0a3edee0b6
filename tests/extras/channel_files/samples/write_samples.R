# Writes the samples named r_* below. Run it with Rscript.
H <- rbind(c(5, 3, 2, 1), c(1, 2, 4, 6)) / 1e6
capture.output(print(rbind(1:12, 3:14) * 1.001e-6), file = "r_print_wrapped.txt")
capture.output(print(1:14 * 1.001e-6), file = "r_print_vector.txt")
capture.output(print(data.frame(H)), file = "r_print_frame.txt")
write.csv(H, "r_write.csv")
write.csv2(H, "r_write_csv2.csv")
write.table(H, "r_write_table.txt")
write.csv(data.frame(H, x = c(1.5, 2), y = c(0, 1)), "r_positions.csv")
dput(data.frame(H), "r_dput_frame.txt")
dump("H", "r_dump.txt")
saveRDS(H, "r_matrix.rds")
save(H, file = "r_workspace.RData", compress = FALSE)
